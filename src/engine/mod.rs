//! One run: watches the files, keeps the plan current and hands it to the supervisor.

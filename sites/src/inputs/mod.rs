//! The values a scenario is given at run time: root config and external slots.

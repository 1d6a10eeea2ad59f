//! Names each public item, field, variant and method of the release at commit 1737471, so that
//! losing one fails to compile. A generic method cannot be named alone, and is left out.

#![allow(unused_imports, reason = "the imports are the test")]

macro_rules! fields {
    ($type:ident: $($field:ident)*) => {
        const _: fn(&$type) = |value| { $(let _ = &value.$field;)* };
    };
}

macro_rules! variants {
    ($type:ident: $($variant:ident)*) => {
        $(use $type::$variant as _;)*
    };
}

macro_rules! associated {
    ($type:ident: $($item:ident)*) => {
        const _: fn() = || { $(let _ = $type::$item;)* };
    };
}

mod compiler {
    use amber_compiler::{
        Application, Compilation, Diagnostic, ExcerptLine, FetchError, Fetched, Input, Load,
        Location, Options, Overlays, Pruned, Scenario, Severity, Source, Span, Style, compile,
        harmless, nearest,
    };
    fields!(Compilation: scenario overlays helpers diagnostics files pruned manifests bundle);
    associated!(Compilation: is_of_overlays);
    variants!(Input: Manifest Bundle Ir);
    fields!(Options: optimize deny apply_overlays bundle);
    fields!(Diagnostic: code severity message location related help);
    associated!(Diagnostic: at is_error render);
    fields!(ExcerptLine: number text marked);
    fields!(Location: file line column end_line end_column label excerpt);
    associated!(Location: path position);
    variants!(Severity: Error Warning Advice);
    associated!(Source: name text locate);
    fields!(Style: colour base);
    fields!(Application: name export);
    associated!(Application: request check excerpt);
    fields!(Overlays: helpers applications);
    associated!(Overlays: rewrite);
    fields!(Pruned: moniker reason);
    variants!(FetchError: Failed TooLarge);
    fields!(Fetched: url body);
    fields!(Scenario: version root components edges exports manifest_catalog);
    associated!(Scenario: component endpoint to_dot from_ir to_ir to_metadata compile_child
        root_paths_of_templates graft normalise);
}

mod compiler_dynamic {
    use amber_compiler::dynamic::{Blueprint, Catalog, Fragment, as_literal_config};
    associated!(Blueprint: frozen load url digest catalog slots exports config_fields features
        has_overlays);
    associated!(Fragment: components);
}

mod compiler_encoding {
    use amber_compiler::encoding::{DecodeError, Decoded, Encoding, decode};
    variants!(Encoding: Utf8 Utf8WithMark Utf16Le Utf16Be);
    associated!(Encoding: encode);
    fields!(Decoded: text encoding);
    associated!(DecodeError: diagnostic);
}

mod compiler_evaluate {
    use amber_compiler::evaluate::{
        ConfigFile, ConfigSource, EvalError, Evaluator, Fragment, Leaf, Rendered, RenderedLaunch,
        RootConfig, Text,
    };
    fields!(EvalError: leaf);
    associated!(Evaluator: parse_leaf root_config new leaves leaves_used_by fragments render);
    variants!(Fragment: Text Leaf);
    fields!(Leaf: path schema required secret default description used);
    associated!(RootConfig: secrets);
    fields!(ConfigFile: path content);
    fields!(Rendered: launch env files);
    variants!(RenderedLaunch: Container Native Vm);
    fields!(ConfigSource: path root_paths);
    fields!(Text: value sources secrets);
}

mod compiler_limits {
    use amber_compiler::limits::{MAX_COMPONENTS, MAX_IR_BYTES, MAX_REMOTE_BYTES};
}

mod compiler_scenario {
    use amber_compiler::scenario::{
        Argument, Backend, Capability, CapabilityKind, CatalogEntry, CatalogManifest,
        ChildTemplate, CloudInit, Component, ComponentId, Each, Edge, Egress, Endpoint, EnvValue,
        Export, ExportTarget, FileMount, FileSource, Guard, Interpolated, Launch, Mount, MountPart,
        Origin, Part, Program, Protocol, Provide, ProvideRef, Resource, ResourceParams, Scalar,
        Scenario, Slot, SlotRef, TemplateBinding, TemplateConfig, TemplateLimits, Vm, When, Words,
    };
    fields!(Scenario: version root components edges exports manifest_catalog);
    associated!(Scenario: component endpoint to_dot from_ir to_ir to_metadata compile_child
        root_paths_of_templates graft normalise);
    fields!(Component: id moniker parent children resolved_url digest config config_schema program
        slots provides exports resources child_templates metadata);
    associated!(Component: used_slots);
    variants!(ExportTarget: SelfProvide SelfSlot ChildExport);
    fields!(Edge: from to weak);
    variants!(Origin: Component Resource Framework External);
    fields!(SlotRef: component slot);
    fields!(ProvideRef: component provide);
    fields!(Export: name capability from);
    fields!(Capability: kind profile);
    variants!(CapabilityKind: Http Mcp Llm A2a Component Docker Kvm Storage);
    fields!(Provide: kind profile endpoint);
    associated!(Provide: capability);
    fields!(Slot: kind profile optional multiple);
    associated!(Slot: capability);
    fields!(Argument: guard join words);
    variants!(Each: Config Slot);
    fields!(EnvValue: guard join value);
    fields!(Guard: when each);
    variants!(When: Config Slot);
    variants!(Words: Arg Argv);
    associated!(Words: as_slice);
    associated!(Interpolated: parts as_str as_literal);
    variants!(Part: Literal Config Slots Item);
    fields!(FileMount: guard path source);
    variants!(FileSource: Config);
    variants!(Mount: File Slot Resource Framework);
    variants!(MountPart: Literal Config Slot Item);
    fields!(CloudInit: user_data vendor_data);
    variants!(Egress: None Optional);
    fields!(Endpoint: name port protocol);
    variants!(Launch: Container Native Vm);
    fields!(Program: launch env endpoints mounts);
    variants!(Protocol: Http Https Tcp);
    variants!(Scalar: Number Text);
    fields!(Vm: image cpus memory_mib cloud_init egress);
    variants!(Backend: Direct Vm Compose Kubernetes);
    fields!(CatalogEntry: source_ref digest manifest);
    associated!(CatalogEntry: launch);
    fields!(ChildTemplate: manifests config bindings visible_exports limits possible_backends);
    associated!(ChildTemplate: allows_name);
    variants!(TemplateBinding: Prefilled Open);
    variants!(TemplateConfig: Prefilled Open);
    fields!(TemplateLimits: max_live_children name_pattern);
}

mod compiler_syntax {
    use amber_compiler::syntax::{Kind, Member, Node, Object, parse};
    fields!(Node: span kind);
    associated!(Node: to_value as_str as_array as_object get describe);
    variants!(Kind: Null Bool Number NotFinite String Array Object);
    associated!(Object: members member repeats);
    fields!(Member: key key_span value);
}

mod keymaps {
    use amber_keymaps::{Action, Group, Key, Keymap, KeymapError, Lookup, Mode, Preset};
    variants!(Group: Programs Files Logs Panes Moving Editor General);
    associated!(Group: title);
    variants!(Mode: Browse Editor Dialog Program);
    associated!(Mode: ALL name);
    fields!(KeymapError: message line column);
    associated!(Keymap: preset parse lookup keys);
    variants!(Lookup: Action Prefix Unbound);
    variants!(Preset: Default Vim Emacs);
    associated!(Preset: ALL name);
}

mod sandbox {
    use amber_sandbox::{
        Command, Egress, EgressError, Error, Exemption, Exit, LastWords, Mount, OwnBinary, Policy,
        Pty, Rendezvous, Resolver, SHARES_HOST, Sandbox, Shim, Signal, Totals, bind_unix,
        connect_unix, find_program, run_if_helper,
    };
    associated!(LastWords: leave);
    fields!(OwnBinary: executable libraries);
    associated!(OwnBinary: find);
    associated!(Rendezvous: MOUNT CAPABILITY SYSCTLS open_in folder arguments meet);
    associated!(Egress: open resolv_conf close);
    associated!(Exemption: restrict_others);
    associated!(Resolver: ADDRESS);
    fields!(Mount: source target writable);
    fields!(Policy: readable hidden mounts devices endpoints slots internet);
    associated!(Policy: shows);
    associated!(Pty: open read finish write_all resize);
    variants!(EgressError: Unavailable Unrestricted);
    variants!(Error: Setup Forbidden);
    associated!(Sandbox: create backend shim allow_low_ports kill wait);
    fields!(Command: executable args env directory interactive);
    variants!(Exit: Code Signal);
    associated!(Shim: listen dial spawn spawn_writing_to signal totals hang_up ended);
    variants!(Signal: Terminate Freeze Thaw);
    fields!(Totals: cpu resident_bytes);
}

mod sites_companion {
    use amber_sites::companion::{SUBCOMMAND, play};
}

mod sites_control {
    use amber_sites::control::{
        Body, Command, Detail, EdgeInfo, EdgeKind, EdgeRate, Event, Exchange, Exit, ExportUrl, Hub,
        Message, MissingInput, Node, Notice, Origin, Problems, ProgramCommand, ProgramInfo, Pruned,
        RunInfo, RunPhase, Severity, SiteKind, State, Status, StreamEvent, Subscription, Topology,
        Usage,
    };
    variants!(Command: Program RestartAll Hold Refresh Provide Quit);
    variants!(ProgramCommand: Start Stop Restart Pause Resume Input Resize);
    variants!(Event: Run Phase Topology Problems MissingInputs Exports Hold Status Usage Output
        Marker OutputDropped Exchange ExchangesDropped Rates Notice);
    fields!(ExportUrl: name url);
    fields!(MissingInput: variable name expects description secret hint);
    fields!(Notice: severity text);
    fields!(Problems: diagnostics running_last_good);
    fields!(RunInfo: id name run_root manifest started);
    variants!(RunPhase: Starting Running Stopping Ended);
    variants!(Severity: Info Warning Error);
    fields!(Body: size text truncated);
    fields!(EdgeRate: edge calls_per_second errors_per_second);
    fields!(Exchange: id edge edge_kind caller provider trace_id started duration method path status
        summary outcome error application_error request response stream);
    associated!(Exchange: weight);
    fields!(Message: headers body);
    fields!(StreamEvent: at summary data);
    associated!(Hub: publish subscribe);
    associated!(Subscription: recv try_recv);
    variants!(Exit: Code Signal);
    associated!(Exit: is_success);
    variants!(State: Stopped Waiting Starting Running Paused Stopping Exited Failed);
    fields!(Status: state started restarts restart_reason note);
    fields!(Usage: cpu_percent memory_bytes);
    fields!(Detail: name value origins);
    fields!(EdgeInfo: id from to label capability weak);
    variants!(EdgeKind: Binding ExternalSlot Export);
    variants!(Node: Program Export External Storage Framework);
    fields!(ProgramInfo: moniker site manifest terminal command env mounts endpoints slots reach);
    fields!(Pruned: moniker manifest reason);
    variants!(SiteKind: Direct Vm Compose Kubernetes);
    fields!(Topology: programs pruned edges);
}

mod sites_dynamic {
    use amber_sites::dynamic::{Director, Planned};
    associated!(Director: start apply redirect);
    fields!(Planned: plan topology scenario inputs placement development executables);
    associated!(Planned: template_executables);
}

mod sites_gateway {
    use amber_sites::gateway::{SWEEP_SUBCOMMAND, sweep_once_orphaned};
}

mod sites_inputs {
    use amber_sites::inputs::{
        Input, InputKind, Inputs, Sources, TextFile, Wanted, append_to_env_file, expand_home,
        filled_variable, template,
    };
    fields!(Input: key kind variable required secret description expects);
    associated!(Input: name);
    variants!(InputKind: Config Slot);
    associated!(Wanted: of inputs check);
    fields!(Inputs: diagnostics missing answered files);
    associated!(Inputs: resolve excuse_slots has);
    fields!(Sources: dotenv env_files environment config_files answers current_folder);
    associated!(Sources: files);
    associated!(TextFile: new unsaved path on_disk exists read);
}

mod sites_journal {
    use amber_sites::journal::{JournalReader, keep};
    associated!(JournalReader: lifecycle output next_event);
}

mod sites_outputs {
    use amber_sites::outputs::{
        Access, File, Folder, Interface, LINK_IMAGE_VARIABLE, METADATA_FILE, Output, Packaged,
        Proxy, RouterAddress, SLOTS_FILE, link_image_context, log_label, main_file, run_plan,
    };
    fields!(Output: site folder link_image);
    associated!(Output: render);
    variants!(Access: Plain Executable Settings);
    fields!(File: content access);
    fields!(Folder: files stale);
    associated!(Interface: read export_url slot_url);
    fields!(Packaged: path is_output);
    associated!(Packaged: at compilation placement);
    associated!(Proxy: check open_export serve_slot);
    fields!(RouterAddress: project data control);
}

mod sites_plan {
    use amber_sites::plan::{
        Build, Caller, Container, Development, FileSet, Framework, Listing, Native, Placement,
        Plan, Planner, Program, Protocol, Provide, Route, RunPlan, Secrets, Slot, Target, Vm,
        Workload,
    };
    fields!(Plan: scope programs exports secrets hidden);
    associated!(Development: FILE_NAME read watched);
    associated!(FileSet: context root contains reaches_into list);
    fields!(Listing: files folders);
    associated!(Placement: read);
    fields!(Planner: wanted inputs placement development);
    associated!(Planner: plan);
    fields!(Build: context dockerfile);
    associated!(Build: ignore_file);
    fields!(Container: image entrypoint build context);
    fields!(Native: executable args folder);
    fields!(Program: moniker site_id site workload slots sources);
    fields!(Slot: port weak route);
    fields!(Vm: image cpus memory_mib user_data vendor_data egress);
    variants!(Workload: Native Container Vm);
    variants!(Caller: Program Export);
    variants!(Framework: Component Docker);
    associated!(Framework: name);
    variants!(Protocol: Http Https Tcp);
    fields!(Provide: moniker site_id name port protocol);
    fields!(Route: caller target kind profile);
    associated!(Route: edge scheme);
    variants!(Target: Program External Framework);
    associated!(RunPlan: new sites);
    associated!(Secrets: mask);
}

mod sites_stand_in {
    use amber_sites::stand_in::serve;
}

mod sites_supervisor {
    use amber_sites::supervisor::{
        Foreground, OpenExport, RunSettings, Stream, Supervisor, remove_leftovers,
        remove_namespaces,
    };
    associated!(Supervisor: start apply command restart_all open_export settled check_site
        check_program shut_down force);
    fields!(Foreground: storage print);
    fields!(RunSettings: run_id run_root storage_root persist autostart recorder foreground);
    associated!(RunSettings: SCRATCH);
    variants!(Stream: Output Errors);
}

mod sites_traffic {
    use amber_sites::traffic::{Interactions, Observability, Recorder};
    associated!(Interactions: open read);
    variants!(Observability: Local Off Otlp);
    associated!(Recorder: start flush cannot_record);
}

mod widgets {
    use amber_widgets::{Health, List, Scroll, Theme, Tone, padded};
    fields!(List: selected);
    associated!(List: act item_at overflows);
    associated!(Scroll: act);
    variants!(Health: Stopped Waiting Changing Running Paused Done Failed Pruned);
    fields!(Theme: plain accent muted strong good warning error link string constant selection
        found);
    associated!(Theme: new health tone series adapt);
    variants!(Tone: Plain Quiet Good Warning Error);
}

mod widgets_banner {
    use amber_widgets::banner::Banner;
    fields!(Banner: health text advice);
    associated!(Banner: height draw);
}

mod widgets_components {
    use amber_widgets::components::{Component, Components};
    fields!(Component: moniker health state facts usage detail);
    fields!(Components: components focused);
    associated!(Components: wanted_width wanted_height draw);
}

mod widgets_dialog {
    use amber_widgets::dialog::{Choice, Field, Form, Help, Input, Picker, Question, Welcome};
    fields!(Field: masked);
    associated!(Field: text paste draw);
    fields!(Form: inputs buttons list);
    associated!(Form: draw);
    fields!(Input: variable about hint field);
    fields!(Help: scroll);
    associated!(Help: new draw);
    fields!(Choice: label aside matched);
    fields!(Picker: title query choices list);
    associated!(Picker: draw);
    fields!(Question: title text answers list);
    associated!(Question: draw);
    fields!(Welcome: text error choices list);
    associated!(Welcome: draw);
}

mod widgets_editor {
    use amber_widgets::editor::{Place, Underline, Viewport};
    fields!(Underline: range tone);
    associated!(Viewport: page place_at draw);
}

mod widgets_graph {
    use amber_widgets::graph::{
        Area, Drawing, Edge, Graph, GraphView, Layouts, Node, NodeKind, Point, Rate,
    };
    fields!(Graph: nodes edges);
    fields!(Node: kind name);
    variants!(NodeKind: Program Export External Storage Framework);
    fields!(Edge: from to label weak);
    fields!(Drawing: nodes size);
    associated!(Layouts: new fit height_at);
    fields!(Area: x y width height);
    associated!(Area: right bottom contains);
    fields!(Point: x y);
    fields!(GraphView: graph drawing health rates selected origin theme);
    fields!(Rate: calls_per_second is_failing);
}

mod widgets_inspector {
    use amber_widgets::inspector::{Entry, Section, draw};
    fields!(Section: title entries);
    fields!(Entry: name value origins);
}

mod widgets_logs {
    use amber_widgets::logs::{Footer, Format, LogLine, LogView, Matches, PanelTitle, RichText};
    fields!(LogLine: time source series text is_marker is_selected matches);
    fields!(Format: width wraps shift shows_time source_width);
    associated!(Format: text_width rows);
    fields!(LogView: lines hidden_rows format theme);
    fields!(Footer: notes theme);
    fields!(PanelTitle: name series is_selected theme);
    fields!(Matches: ranges is_current);
    fields!(RichText: text styles);
    associated!(RichText: styled push with rows);
}

mod widgets_problems {
    use amber_widgets::problems::{Problem, Problems, SourceLine};
    fields!(Problem: tone position message excerpt label advice);
    fields!(SourceLine: number text marked);
    fields!(Problems: problems focused);
    associated!(Problems: wanted_height draw);
}

mod widgets_screen {
    use amber_widgets::screen::{
        Divider, Fact, Frame, Header, Hint, KeyBar, Message, Needs, Pane, Regions, Sizes,
        StatusBar, Tab,
    };
    fields!(Frame: tabs caption focused);
    associated!(Frame: inner draw);
    fields!(Tab: key title active);
    fields!(Fact: tone text);
    fields!(Header: name facts);
    associated!(Header: draw);
    fields!(Hint: action key label);
    fields!(KeyBar: hints always);
    associated!(KeyBar: draw);
    variants!(Divider: Sidebar Graph Problems Traffic Inspect);
    fields!(Needs: focus tab zoomed editing sidebar_columns component_rows problem_rows log_rows
        graph_rows);
    variants!(Pane: Components Graph Logs Traffic Inspect Problems);
    associated!(Pane: ALL TABS title);
    fields!(Regions: panes editor tabbed);
    associated!(Regions: new area pane_at divider_at drag grow);
    fields!(Message: tone text);
    associated!(StatusBar: new height draw);
}

mod widgets_terminal {
    use amber_widgets::terminal::TerminalView;
    fields!(TerminalView: screen);
}

mod widgets_text {
    use amber_widgets::text::{fit, fit_start, pad, put, visible, width, wrap};
}

mod widgets_theme {
    use amber_widgets::theme::{Health, Theme, Tone};
    variants!(Health: Stopped Waiting Changing Running Paused Done Failed Pruned);
    variants!(Tone: Plain Quiet Good Warning Error);
    fields!(Theme: plain accent muted strong good warning error link string constant selection
        found);
    associated!(Theme: new health tone series adapt);
}

mod widgets_traffic {
    use amber_widgets::traffic::{
        Call, CallTable, EdgeTab, EdgeTabs, Highlighter, Progress, Sheet, SheetView, duration_text,
    };
    fields!(Sheet: lines rows);
    associated!(Sheet: heading field body wrap);
    fields!(SheetView: sheet top current highlight theme);
    fields!(Call: time route progress status duration summary outcome);
    fields!(CallTable: calls selected is_focused shows_time route_width highlight theme);
    variants!(Progress: Waiting Streaming Succeeded Refused Failed);
    associated!(Progress: mark);
    fields!(EdgeTab: name calls failures);
    fields!(EdgeTabs: tabs selected theme);
    associated!(EdgeTabs: draw);
}

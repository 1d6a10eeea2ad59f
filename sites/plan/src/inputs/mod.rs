//! The values a scenario is given at run time: root config and external slots.

mod env_file;
#[cfg(test)]
mod fuzz;
mod input;
mod near_miss;
mod resolve;
mod secret_values;
mod slot_url;
mod sources;
mod template;
mod text_file;
mod variables;

pub use env_file::append_to_env_file;
pub use input::{Input, InputKind, Wanted};
pub use resolve::Inputs;
pub use slot_url::is_loopback;
pub(crate) use slot_url::redacted;
pub use sources::{Sources, expand_home};
pub use template::example;
pub use template::{filled_variable, template};
pub use text_file::TextFile;
pub use variables::variable_names;

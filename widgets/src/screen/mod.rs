//! What surrounds the panes: their places, their borders and the bars.

mod frame;
mod header;
mod key_bar;
mod layout;
mod status_bar;

pub use frame::{Frame, Tab};
pub use header::{Fact, Header};
pub use key_bar::{Hint, KeyBar};
pub use layout::{Divider, Needs, Pane, Regions, Sizes};
pub use status_bar::{Message, StatusBar};

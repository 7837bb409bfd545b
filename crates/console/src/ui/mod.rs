//! The parts that pages are drawn with. Maud escapes every value. Only `dialog::refilled` builds raw HTML, from pieces
//! that are already escaped.

mod bad_configuration;
pub mod chart;
pub mod dialog;
pub mod filters;
pub mod layout;
pub mod links;
pub mod parts;

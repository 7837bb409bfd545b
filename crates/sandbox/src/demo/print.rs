//! The demo's output.

use std::io::{IsTerminal, Write, stdout};

use serde_json::Value;

const BOLD: u8 = 1;
const GREEN: u8 = 32;

pub fn line(text: &str) {
    // Ignore write errors, such as a pipe whose reader has exited.
    let _ = writeln!(stdout(), "{text}");
}

pub fn heading(text: &str) {
    line(&format!("\n{}", styled(BOLD, text)));
}

pub fn field(name: &str, value: &str) {
    line(&format!("  {name:<12}{value}"));
}

/// Prints a step that was checked and succeeded.
pub fn step(name: &str, outcome: &str) {
    line(&format!("  {} {name:<10}{outcome}", styled(GREEN, "✓")));
}

pub fn event(event: &Value) -> String {
    let text = |name: &str| event[name].as_str().unwrap_or_default();
    let Value::Number(coins) = &event["coins"] else {
        return event.to_string();
    };
    format!(
        "event {}: {}, {coins} coins, {} has {}",
        event["sequence"],
        text("type"),
        text("player"),
        event["balance"]
    )
}

fn styled(style: u8, text: &str) -> String {
    if stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none() {
        format!("\x1b[{style}m{text}\x1b[0m")
    } else {
        text.to_owned()
    }
}

//! The button and form of an action. Viewers see neither.

use maud::{Markup, Render, html};
use topup_ledger::Payment;

use super::links;
use crate::input::MAX_CHARS;
use crate::visit::Visit;

pub struct Dialog<'a> {
    pub visit: &'a Visit,
    /// Where the form goes.
    pub action: String,
    pub label: String,
    /// The button's class: `primary`, `danger` or none.
    pub style: &'static str,
    /// What will happen, and any fields besides the reason.
    pub body: Markup,
}

impl Render for Dialog<'_> {
    fn render(&self) -> Markup {
        let Self {
            visit,
            action,
            label,
            style,
            body,
        } = self;
        let (lang, submission) = (visit.lang, submission());
        let id = format!("form-{submission}");
        html! {
            @if visit.can_act() {
                a.button.(style) href={ "#" (id) } data-dialog role="button" { (label) }
                dialog id=(id) aria-label=(label) {
                    form.stack method="post" action=(action) {
                        h2 { (label) }
                        (body)
                        label {
                            (t!(lang, "Reason", "原因"))
                            input name="reason" required autofocus maxlength=(MAX_CHARS) pattern=".*\\S.*" autocomplete="off"
                                placeholder=(t!(
                                    lang,
                                    "Kept in the audit log with your name",
                                    "将连同你的名字记入操作日志"
                                ));
                        }
                        (csrf(visit))
                        input type="hidden" name="submission" value=(submission);
                        input type="hidden" name="back" value=(visit.link(&[]));
                        footer {
                            a.button href="#" data-close role="button" { (t!(lang, "Cancel", "取消")) }
                            button class=(if *style == "danger" { "primary danger" } else { "primary" }) { (label) }
                        }
                    }
                }
            }
        }
    }
}

/// Tells a form that is sent twice from two forms.
pub fn submission() -> String {
    hex::encode(rand::random::<[u8; 12]>())
}

pub fn csrf(visit: &Visit) -> Markup {
    html! { @if let Some(csrf) = &visit.csrf { input type="hidden" name="csrf" value=(csrf); } }
}

pub fn payment_action(payment: &Payment, verb: &str) -> String {
    format!("{}/{verb}", links::payment(payment.id))
}

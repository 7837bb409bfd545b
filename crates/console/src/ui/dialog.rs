//! The button and form of an action. Viewers see neither.

use std::sync::atomic::Ordering::Relaxed;

use maud::{Markup, PreEscaped, Render, html};
use sha2::{Digest, Sha256};

use crate::input::{Fields, MAX_CHARS};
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
        self.seeing(None)
    }
}

impl Dialog<'_> {
    /// `seen` is the version of the record that the form shows. The action is refused if the record has changed since.
    pub fn seeing(&self, seen: Option<i64>) -> Markup {
        let Self {
            visit,
            action,
            label,
            style,
            body,
        } = self;
        let (lang, submission) = (visit.lang, submission());
        let id = format!("form-{submission}");
        // Identifies this form when the page is drawn again to show an error. It changes if the form's content does.
        let key = hex::encode(
            &Sha256::digest([action, label, &body.0].map(String::as_str).concat())[..8],
        );
        let refused = (visit.refused.as_deref()).filter(|refused| {
            refused.sent.get("form") == Some(&key) && !refused.is_shown.swap(true, Relaxed)
        });
        let back = visit.link(&[]);
        html! {
            @if visit.can_act() {
                a.button.(style) href={ "#" (id) } data-dialog role="button" { (label) }
                dialog id=(id) aria-label=(label) open[refused.is_some()] {
                    form.stack method="post" action=(action) {
                        h2 { (label) }
                        @if let Some(refused) = refused {
                            p.notice.bad role="alert" { (refused.error) }
                            (refilled(body, &refused.sent))
                        } @else { (body) }
                        label {
                            (t!(lang, "Reason", "原因"))
                            input name="reason" value=[refused.and_then(|refused| refused.sent.get("reason"))] required autofocus maxlength=(MAX_CHARS) pattern=".*\\S.*" autocomplete="off"
                                placeholder=(t!(
                                    lang,
                                    "Kept in the audit log with your name",
                                    "将连同你的名字记入操作日志"
                                ));
                        }
                        (csrf(visit))
                        input type="hidden" name="submission" value=(submission);
                        input type="hidden" name="form" value=(key);
                        @if let Some(seen) = seen { input type="hidden" name="seen" value=(seen); }
                        input type="hidden" name="back" value=(back);
                        footer {
                            a.button href=(refused.map_or("#", |_| &back)) data-close role="button" { (t!(lang, "Cancel", "取消")) }
                            button class=(if *style == "danger" { "primary danger" } else { "primary" }) { (label) }
                        }
                    }
                }
            }
        }
    }
}

/// Puts what the operator typed back into the inputs of `body`. This edits the HTML as text, and relies on each `value`
/// attribute directly following its `name`.
///
/// Users' text can't be mistaken for an attribute, since its quotes are escaped.
fn refilled(body: &Markup, sent: &Fields) -> Markup {
    let mut pieces = body.0.split(" name=\"");
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for (name, rest) in pieces.filter_map(|piece| piece.split_once('"')) {
        // An unticked checkbox is not sent, and must keep its `value` attribute.
        if !sent.names().any(|other| other == name) {
            filled += &format!(" name=\"{name}\"{rest}");
            continue;
        }
        let default = rest
            .strip_prefix(" value=\"")
            .and_then(|value| value.split_once('"'));
        let value = sent.get(name).unwrap_or_default().render().0;
        filled += &format!(
            " name=\"{name}\" value=\"{value}\"{}",
            default.map_or(rest, |(_, rest)| rest)
        );
    }
    PreEscaped(filled)
}

/// A random id for one rendering of a form. It tells a form that was sent twice from two separate forms.
pub fn submission() -> String {
    hex::encode(rand::random::<[u8; 12]>())
}

pub fn csrf(visit: &Visit) -> Markup {
    html! { @if let Some(csrf) = &visit.csrf { input type="hidden" name="csrf" value=(csrf); } }
}

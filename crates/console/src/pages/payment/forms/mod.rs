//! The forms that decide or correct a payment. The state machine says which there are, and what each would move.

mod giving;
mod taking;

use maud::{Markup, html};
use topup_ledger::{Action, ActiveEnum, Order, Payment, allowed};

use super::preview;
use crate::input::Fields;
use crate::problem::Result;
use crate::ui::dialog::Dialog;
use crate::ui::links;
use crate::visit::Visit;

struct Form<'a> {
    action: Action,
    label: String,
    /// As in [`Dialog`].
    style: &'static str,
    /// The order that the payment will be granted for, if the form does not let the operator choose.
    order: Option<&'a Order>,
    body: Markup,
}

impl Form<'_> {
    fn new(action: Action, style: &'static str, label: String, body: Markup) -> Self {
        Self {
            action,
            label,
            style,
            order: None,
            body,
        }
    }

    async fn draw(self, visit: &Visit, payment: &Payment) -> Result<Markup> {
        if !visit.can_act() {
            return Ok(html! {});
        }
        let mut fields = Fields::default();
        if let Some(order) = self.order {
            fields.add("order_id", &order.order_id)?;
        }
        let preview = match self.action == Action::Grant || payment.was_granted() {
            true => preview::draw(visit, payment, self.action, &fields).await?,
            false => html! {},
        };
        let verb = self.action.to_value().replace('_', "-");
        let dialog = Dialog {
            visit,
            action: format!("{}/{verb}", links::payment(payment.id)),
            label: self.label,
            style: self.style,
            body: html! {
                (preview)
                (self.body)
                @if let Some(order) = self.order { input type="hidden" name="order_id" value=(order.order_id); }
            },
        };
        Ok(dialog.seeing(Some(payment.updated_at)))
    }
}

/// Every button that the ledger allows. With `has_double`, another game may have granted the payment too.
pub async fn buttons(
    visit: &Visit,
    payment: &Payment,
    order: Option<&Order>,
    has_double: bool,
) -> Result<Markup> {
    let (lang, mut forms) = (visit.lang, Vec::new());
    let allows = |action| allowed(payment, action, has_double).is_ok();
    if allows(Action::Withdraw) {
        forms.push(taking::withdraw(lang, payment));
    } else if allows(Action::Void) {
        forms.push(taking::void(lang, payment));
    }
    if allows(Action::Refund) {
        forms.push(taking::refund(visit, payment));
    }
    if allows(Action::Chargeback) && (payment.was_granted() || payment.is_imported()) {
        forms.push(taking::chargeback(lang, payment));
    }
    if allows(Action::Move) {
        forms.push(giving::move_grant(lang, payment));
    }
    if allows(Action::Reject) {
        forms.push(taking::reject(lang, payment));
    }
    if allows(Action::Grant) {
        forms.extend(giving::grants(lang, payment, order));
    }
    let mut drawn = Vec::new();
    for form in forms {
        drawn.push(form.draw(visit, payment).await?);
    }
    Ok(html! { @for form in drawn { (form) } })
}

/// Grants a held payment as the payment of one order.
pub async fn grant_as(visit: &Visit, payment: &Payment, order: &Order) -> Result<Markup> {
    let label = t!(visit.lang, "Grant as this order", "按此订单发放");
    giving::as_order(visit.lang, label, order)
        .draw(visit, payment)
        .await
}

//! The part of the ledger that one transaction works on, in memory, with the changes made to it so far.

use std::collections::HashMap;

use super::Outcome;
use super::checked::Checked;
use super::decide::{Known, Verdict, decide, describe, with_player_of};
use crate::{EventType, Flag, Order, OrderStatus, Payment, PaymentStatus, Source};

/// Game, channel and platform order id.
pub(super) type PaymentKey<'a> = (&'a str, &'a str, &'a str);
/// Game and order id.
pub(super) type OrderKey<'a> = (&'a str, &'a str);

#[derive(Default)]
pub(super) struct Books<'a> {
    pub now: i64,
    /// Each locked game's last event sequence.
    pub sequences: HashMap<String, i64>,
    pub payments: Vec<Tracked>,
    /// Where each payment is in `payments`.
    pub slots: HashMap<PaymentKey<'a>, usize>,
    pub orders: HashMap<OrderKey<'a>, TrackedOrder>,
    /// The digest of the fields that each signature first came with.
    pub signatures: HashMap<i64, i64>,
    pub new_signatures: Vec<(i64, i64)>,
    pub notices: Vec<Seen<'a>>,
    pub movements: Vec<Movement<'a>>,
    /// Who is acting, if not a platform.
    pub operator: Option<&'a str>,
}

pub(super) struct Tracked {
    pub payment: Payment,
    /// The status in the database; `None` if the payment is not there yet.
    pub stored: Option<PaymentStatus>,
    pub changed: bool,
}

pub(super) struct TrackedOrder {
    pub order: Order,
    pub changed: bool,
}

pub(super) struct Seen<'a> {
    pub slot: usize,
    pub checked: Checked<'a>,
    pub outcome: Outcome,
}

/// A change to a wallet, to be written with its entries and its event.
pub(super) struct Movement<'a> {
    pub slot: usize,
    pub event_type: EventType,
    pub source: Source,
    pub traceparent: &'a str,
}

impl<'a> Books<'a> {
    pub fn apply(&mut self, checked: Checked<'a>, traceparent: &'a str) -> Outcome {
        let notice = checked.notice;
        let key = (&*notice.game, &*notice.channel, &*notice.platform_order_id);
        let order_key = (&*notice.game, &*notice.reference);
        let signature_reused = self.remember_signature(checked);

        let earlier = self.slots.get(&key).copied();
        let order = self.orders.get(&order_key).map(|tracked| &tracked.order);
        let payment = earlier.map(|slot| &self.payments[slot].payment);
        let verdict = decide(
            checked,
            Known {
                payment,
                order,
                signature_reused,
            },
        );

        let (slot, outcome) = match (verdict, earlier) {
            (Verdict::Duplicate, Some(slot)) => (slot, Outcome::Duplicate),
            (Verdict::Conflict, Some(slot)) => (slot, Outcome::Conflict),
            _ => {
                let mut described = describe(checked, order, self.now);
                if let Some(unpaid) =
                    payment.filter(|p| checked.source == Source::Statement && !p.player.is_empty())
                {
                    described = with_player_of(unpaid, described);
                }
                let slot = self.put(key, described);
                (slot, self.carry_out(verdict, slot, order_key, traceparent))
            }
        };
        self.notices.push(Seen {
            slot,
            checked,
            outcome,
        });
        outcome
    }

    pub fn last_sequence(&self, game: &str) -> i64 {
        self.sequences.get(game).copied().unwrap_or(0)
    }

    /// Grants the payment in `slot` to its player.
    pub fn fulfil(&mut self, slot: usize, order_key: OrderKey<'a>, traceparent: &'a str) {
        let payment = self.payments[slot].change(PaymentStatus::Fulfilled, self.now);
        if let Some(tracked) = self
            .orders
            .get_mut(&order_key)
            .filter(|tracked| tracked.order.player == payment.player)
        {
            let order = &mut tracked.order;
            if matches!(order.status, OrderStatus::Paid | OrderStatus::Underpaid) {
                payment.flag = Some(Flag::SecondPayment);
            }
            if payment.amount_fen >= order.amount_fen {
                payment.product_id.clone_from(&order.product_id);
                order.status = OrderStatus::Paid;
            } else if order.status != OrderStatus::Paid {
                order.status = OrderStatus::Underpaid;
            }
            tracked.changed = true;
        } else {
            // A game must never take someone else's payment for that of its player's order.
            payment.order_id.clear();
            payment.ordered_fen = 0;
        }
        let source = payment.source;
        self.movements.push(Movement {
            slot,
            event_type: EventType::Fulfilled,
            source,
            traceparent,
        });
    }

    /// Takes back what the payment in `slot` granted.
    pub fn reverse(&mut self, slot: usize, traceparent: &'a str) {
        self.payments[slot].change(PaymentStatus::Reversed, self.now);
        let (event_type, source) = (EventType::Reversed, Source::Operator);
        self.movements.push(Movement {
            slot,
            event_type,
            source,
            traceparent,
        });
    }

    fn carry_out(
        &mut self,
        verdict: Verdict,
        slot: usize,
        order_key: OrderKey<'a>,
        traceparent: &'a str,
    ) -> Outcome {
        match verdict {
            Verdict::Grant => {
                self.fulfil(slot, order_key, traceparent);
                Outcome::Granted
            }
            Verdict::Hold(reason) => {
                self.payments[slot]
                    .change(PaymentStatus::Held, self.now)
                    .hold_reason = Some(reason);
                Outcome::Held
            }
            Verdict::RecordUnpaid | Verdict::Duplicate | Verdict::Conflict => Outcome::Unpaid,
        }
    }

    /// Adds `payment`, or puts it in the place of the undecided one with its key.
    fn put(&mut self, key: PaymentKey<'a>, payment: Payment) -> usize {
        let slot = *self.slots.entry(key).or_insert(self.payments.len());
        match self.payments.get_mut(slot) {
            Some(tracked) => {
                tracked.payment = Payment {
                    id: tracked.payment.id,
                    ..payment
                };
                tracked.changed = true;
            }
            None => self.payments.push(Tracked {
                payment,
                stored: None,
                changed: true,
            }),
        }
        slot
    }

    /// Whether the notice's signature first came with other fields.
    fn remember_signature(&mut self, checked: Checked) -> bool {
        let Some(digest) = checked.notice.signature else {
            return false;
        };
        let first_fields = self.signatures.entry(digest.signature).or_insert_with(|| {
            self.new_signatures.push((digest.signature, digest.fields));
            digest.fields
        });
        *first_fields != digest.fields
    }
}

impl Tracked {
    pub fn stored(payment: Payment) -> Self {
        Self {
            stored: Some(payment.status),
            payment,
            changed: false,
        }
    }

    pub fn change(&mut self, status: PaymentStatus, now: i64) -> &mut Payment {
        self.changed = true;
        self.payment.status = status;
        self.payment.updated_at = now;
        &mut self.payment
    }
}

//! The part of the ledger that one transaction works on, in memory, with the changes made to it so far.
//!
//! It finds what the state machine needs to know, and keeps what that decides. It has no rules of its own.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::accounts::{Accounts, Kinship, Place};
use crate::games::LockedGame;
use crate::ids::{OrderId, PlatformOrderId};
use crate::machine::{Checked, Effect, Known, Outcome, Step, on_notice};
use crate::wallets::Merges;
use crate::{Denial, Order, Payment, PaymentStatus, Source};

#[derive(Default)]
pub(super) struct Books<'a> {
    pub now: i64,
    pub games: HashMap<String, LockedGame>,
    pub accounts: Accounts,
    pub payments: Vec<Tracked>,
    /// Where in `payments` those with each reported id are, in any game.
    slots: HashMap<PlatformOrderId, Vec<usize>>,
    /// By game, then by id.
    pub orders: HashMap<String, HashMap<OrderId, TrackedOrder>>,
    pub denials: Vec<Denial>,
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
    /// As the database has it; `None` if it is not there yet.
    pub stored: Option<Payment>,
}

pub(super) struct TrackedOrder {
    pub order: Order,
    pub changed: bool,
}

pub(super) struct Seen<'a> {
    pub slot: usize,
    pub notice: &'a Checked<'a>,
    pub outcome: Outcome,
}

/// An effect on a wallet, to be written with its entries and its events.
pub(super) struct Movement<'a> {
    pub slot: usize,
    pub effect: Effect,
    pub source: Source,
    pub traceparent: &'a str,
}

impl<'a> Books<'a> {
    pub fn apply(&mut self, notice: &'a Checked<'a>, traceparent: &'a str) -> Outcome {
        let signature_reused = self.remember_signature(notice);
        let earlier = self.find(notice);
        let rehomed = self.on_channel_of_order(notice);
        let heard = rehomed.as_ref().unwrap_or(notice);
        let known = Known {
            signature_reused,
            ..self.known_of_notice(heard, earlier)
        };
        let payment = earlier.map(|slot| &self.payments[slot].payment);
        // The only payments with its id may be void.
        let follows_void = earlier.is_none() && self.slots.contains_key(&heard.platform_order_id);
        let renamed = follows_void.then(|| self.under_free_id(heard));
        let (step, outcome) = on_notice(payment, renamed.as_ref().unwrap_or(heard), &known);
        let slot = self.take(earlier, step, notice.source, traceparent);
        self.notices.push(Seen {
            slot,
            notice,
            outcome,
        });
        outcome
    }

    /// Keeps a step of the payment in `slot`, or of a new one, and gives the payment's slot.
    pub fn take(
        &mut self,
        slot: Option<usize>,
        step: Step,
        source: Source,
        traceparent: &'a str,
    ) -> usize {
        let Step { payment, effects } = step;
        let slot = match slot {
            Some(slot) => {
                self.payments[slot].payment = payment;
                slot
            }
            None => self.track(Tracked {
                payment,
                stored: None,
            }),
        };
        for effect in effects {
            let Effect::MarkOrder(order_id, status) = effect else {
                self.movements.push(Movement {
                    slot,
                    effect,
                    source,
                    traceparent,
                });
                continue;
            };
            let of_game = self.orders.get_mut(&self.payments[slot].payment.game);
            if let Some(tracked) = of_game.and_then(|orders| orders.get_mut(&order_id)) {
                (tracked.order.status, tracked.changed) = (status, true);
            }
        }
        slot
    }

    /// Keeps a new payment that an operator made from a conflicting notice, and gives its slot.
    pub fn take_twin(
        &mut self,
        notice: &'a Checked<'a>,
        step: Step,
        traceparent: &'a str,
    ) -> usize {
        let outcome = match step.payment.status {
            PaymentStatus::Fulfilled => Outcome::Granted,
            _ => Outcome::Held,
        };
        let slot = self.take(None, step, Source::Operator, traceparent);
        self.notices.push(Seen {
            slot,
            notice,
            outcome,
        });
        slot
    }

    /// Adds stored payments, unless they are here already.
    pub fn extend(&mut self, stored: Vec<Payment>) {
        for payment in stored {
            if self.slot_of(&payment).is_none() {
                let stored = Some(payment.clone());
                self.track(Tracked { payment, stored });
            }
        }
    }

    pub fn forget_payments(&mut self) {
        self.payments.clear();
        self.slots.clear();
    }

    pub fn slot_of(&self, stored: &Payment) -> Option<usize> {
        let mut slots = self.slots.get(stored.reported_id())?.iter().copied();
        slots.find(|&slot| self.payments[slot].payment.id == stored.id)
    }

    /// The payments with a reported id, and how each one's channel is related to `place`.
    pub fn namesakes<'s>(
        &'s self,
        place: Place<'s>,
        id: &PlatformOrderId,
    ) -> impl Iterator<Item = (usize, &'s Payment, Kinship)> + use<'s, 'a> {
        let slots = self.slots.get(id).into_iter().flatten();
        slots.map(move |&slot| {
            let payment = &self.payments[slot].payment;
            let kinship = self
                .accounts
                .kinship(place, (&payment.game, &payment.channel));
            (slot, payment, kinship)
        })
    }

    /// The payment that a notice is about, or else the one whose id it reuses.
    pub fn find(&self, notice: &Checked) -> Option<usize> {
        let place = (&*notice.message.game, &*notice.channel);
        let of_account = self
            .namesakes(place, &notice.platform_order_id)
            .filter(|(_, payment, kinship)| *kinship == Kinship::SameAccount && !payment.is_void());
        let best = of_account.min_by_key(|(_, payment, _)| {
            (
                payment.status == PaymentStatus::Unpaid && payment.reused_id.is_none(),
                !notice.is_about(payment),
                payment.game != place.0,
                !payment.is_confirmed(),
                payment.channel != place.1,
                payment.reused_id.is_some(),
                (payment.id == 0, payment.id),
            )
        });
        best.map(|(slot, ..)| slot)
    }

    /// The notice under an id that no payment of its game and account has.
    pub fn under_free_id<'n>(&self, notice: &Checked<'n>) -> Checked<'n> {
        let place = (&*notice.message.game, &*notice.channel);
        notice.under_free_id(|id| {
            let mut namesakes = self.namesakes(place, &notice.platform_order_id);
            namesakes.any(|(_, other, kinship)| {
                kinship == Kinship::SameAccount
                    && other.game == place.0
                    && other.platform_order_id == *id
            })
        })
    }

    /// What bears on an operator's decision about the payment in `slot`.
    pub fn known_of_decision(&self, slot: usize, chosen: Option<&OrderId>) -> Known<'_> {
        let payment = &self.payments[slot].payment;
        let mut namesakes =
            self.namesakes((&payment.game, &payment.channel), payment.reported_id());
        let has_double = namesakes.any(|(_, other, kinship)| {
            kinship == Kinship::SameAccount
                && other.game != payment.game
                && other.status == PaymentStatus::Fulfilled
                && (&other.payer, other.cash_fen) == (&payment.payer, payment.cash_fen)
        });
        let order_id = chosen
            .or(payment.order_id.as_ref())
            .or(payment.reference.as_ref());
        Known {
            has_double,
            ..self.known(&payment.game, order_id, Some(slot))
        }
    }

    pub fn known_of_notice(&self, notice: &Checked, slot: Option<usize>) -> Known<'_> {
        let (message, id) = (notice.message, &notice.platform_order_id);
        let place = (&*message.game, &*message.channel);
        let is_own = |denial: &&Denial| {
            denial.platform_order_id == **id
                && self
                    .accounts
                    .kinship(place, (&denial.game, &denial.channel))
                    != Kinship::Unrelated
        };
        let has_lookalike = self.namesakes(place, id).any(|(_, other, kinship)| {
            kinship == Kinship::Unknown
                && other.platform == message.platform
                && other.status != PaymentStatus::Unpaid
                && !other.is_void()
                && notice.is_about(other)
        });
        // A refund is of the payment on record, which may be another game's.
        let game = match slot {
            Some(slot) if message.refund.is_some() => &self.payments[slot].payment.game,
            _ => &message.game,
        };
        Known {
            denied_at: self
                .denials
                .iter()
                .filter(is_own)
                .map(|denial| denial.denied_at)
                .max(),
            has_lookalike,
            ..self.known(game, notice.reference.as_ref(), slot)
        }
    }

    /// What bears on the payment in `slot`, or on a new one, as the payment of an order.
    fn known(&self, game: &str, order_id: Option<&OrderId>, slot: Option<usize>) -> Known<'_> {
        static NO_MERGES: LazyLock<Merges> = LazyLock::new(Merges::default);
        let order = order_id.and_then(|id| self.order(game, id));
        let matter = self.operator.is_some() || order.is_some_and(|order| order.once.is_some());
        let others = (self.payments.iter().enumerate())
            .take_while(|_| matter)
            .filter(|(other, _)| Some(*other) != slot)
            .map(|(_, tracked)| &tracked.payment)
            .filter(|other| other.status == PaymentStatus::Fulfilled && other.game == game);
        Known {
            now: self.now,
            order,
            others: others.collect(),
            merges: self
                .games
                .get(game)
                .map_or(&*NO_MERGES, |game| &game.merges),
            denied_at: None,
            signature_reused: false,
            has_lookalike: false,
            has_double: false,
        }
    }

    pub fn order(&self, game: &str, order_id: &OrderId) -> Option<&Order> {
        Some(&self.orders.get(game)?.get(order_id)?.order)
    }

    /// The notice as its order's channel would have heard it, if that is another channel of the same account.
    fn on_channel_of_order(&self, notice: &Checked<'a>) -> Option<Checked<'a>> {
        let game = &*notice.message.game;
        let channel = &self.order(game, notice.reference.as_ref()?)?.channel;
        let kinship = || {
            self.accounts
                .kinship((game, channel), (game, &notice.channel))
        };
        (*channel != notice.channel && kinship() == Kinship::SameAccount).then(|| {
            let mut rehomed = notice.clone();
            rehomed.channel.clone_from(channel);
            rehomed
        })
    }

    fn track(&mut self, tracked: Tracked) -> usize {
        let (slot, id) = (self.payments.len(), tracked.payment.reported_id().clone());
        self.slots.entry(id).or_default().push(slot);
        self.payments.push(tracked);
        slot
    }

    /// Whether the notice's signature first came with other fields.
    pub fn remember_signature(&mut self, notice: &Checked) -> bool {
        let Some(digest) = notice.message.signature else {
            return false;
        };
        let known = digest
            .forms()
            .find_map(|form| self.signatures.get(&form).copied());
        let first_fields = known.unwrap_or_else(|| {
            let form = digest.forms().next().unwrap_or_default();
            self.signatures.insert(form, digest.fields);
            self.new_signatures.push((form, digest.fields));
            digest.fields
        });
        first_fields != digest.fields
    }
}

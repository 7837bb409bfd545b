//! Finds the payment that a claim is about, and names new payments.
//!
//! A payment's "name" is its `platform_order_id`. That is the id that the platform reported, unless the game has
//! already used that id: then `~` and eight hex digits are appended.

use std::cmp::Reverse;

use crate::accounts::{Accounts, Kinship, Place};
use crate::claims::Claim;
use crate::digest::hex_digest;
use crate::ids::PlatformOrderId;
use crate::payments::without_revision;
use crate::{Money, Payment, State, Witness};

/// The payments, in any game, whose reported id is `id` or whose name could collide with it. `place` is the channel
/// that is asking about them.
pub(crate) struct Family<'a> {
    pub place: Place<'a>,
    pub id: &'a PlatformOrderId,
    pub accounts: &'a Accounts,
    /// Every payment that the transaction has loaded. A payment's index here is called its slot.
    pub payments: &'a [Payment],
    /// The slots of the payments that belong to this family.
    pub members: Vec<usize>,
}

/// How well a payment fits a claim. The fields are compared in order, so each only breaks a tie in those above it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    /// Unpaid records rank last. Matching one would grant the claim, even if it only repeats another payment.
    has_money: bool,
    /// A retry must match the payment that it repeats, or it would raise a conflict with another.
    same_money: bool,
    /// If two games have granted the payment, each game's retries match its own record.
    same_game: bool,
    /// The platform's record ranks above a settlement file's, or the claim would confirm the same money twice.
    is_confirmed: bool,
    same_channel: bool,
    /// The remaining fields only make the choice deterministic.
    has_reported_name: bool,
    older: Reverse<(i64, usize)>,
}

impl Claim {
    /// Whether this claim and `payment` describe the same money: they agree on payer, amount and the test flag.
    pub(super) fn is_about(&self, payment: &Payment) -> bool {
        let same_payer = match (&self.payer, &payment.payer) {
            // A settlement file's player column may hold any kind of id, so only a platform's payer is compared.
            (Some(told), Some(recorded)) if self.witness() == Witness::Platform => told == recorded,
            _ => true,
        };
        let (told, recorded) = (self.amount_fen, payment.amount_fen);
        // A coupon on a file's row was typed by an operator, so it is ignored once the platform reports one.
        let coupon = match (self.witness(), payment.witness) {
            (Witness::Platform, Witness::File) => self.coupon_fen,
            _ => payment.coupon_fen.max(self.coupon_fen),
        };
        let same_amount = match (self.cash_fen, payment.cash_fen) {
            (Some(Money::ZERO), Some(Money::ZERO)) => self.coupon_fen == payment.coupon_fen,
            // Compare the cash, since the channel's setting for counting coupons may have changed. Equal totals also
            // match if one side has no coupon, since a poll may report a coupon as cash.
            (Some(cash), Some(recorded_cash)) => {
                cash == recorded_cash
                    || (told == recorded && self.coupon_fen.min(payment.coupon_fen) == Money::ZERO)
            }
            // One side does not separate cash from coupon, as in a file, so its amount may or may not include the
            // coupon.
            _ => [Money::ZERO, coupon, -coupon].contains(&(told - recorded)),
        };
        same_payer && same_amount && self.test == payment.test
    }
}

impl Payment {
    /// Whether the two have the same unique key. `id` can't be compared, because an unstored payment has none yet.
    pub(crate) fn is(&self, other: &Self) -> bool {
        (&self.platform_order_id, self.occurrence) == (&other.platform_order_id, other.occurrence)
            && self.account() == other.account()
    }
}

impl<'a> Family<'a> {
    fn related(&self, wanted: Kinship) -> impl Iterator<Item = (usize, &'a Payment)> {
        let members = self
            .members
            .iter()
            .map(|&slot| (slot, &self.payments[slot]));
        members.filter(move |(_, payment)| {
            // A payment keeps the account that it was stored under, even if its channel has since been separated from
            // that account.
            let kinship = match payment.account() == self.accounts.account(self.place) {
                true => Kinship::SameAccount,
                false => self.accounts.kinship(self.place, payment.place()),
            };
            kinship == wanted
        })
    }

    /// The payments with exactly this reported id, on channels that have the given `kinship` with `place`.
    pub(super) fn namesakes(&self, kinship: Kinship) -> impl Iterator<Item = (usize, &'a Payment)> {
        (self.related(kinship)).filter(|(_, payment)| payment.reported_id() == self.id)
    }

    /// The games whose payments a claim or a decision may change.
    pub fn games(&self) -> impl Iterator<Item = &'a str> {
        self.namesakes(Kinship::SameAccount)
            .map(|(_, payment)| &*payment.game)
    }

    /// The slot of the payment that `claim` is about. Failing that, of the payment that has its id and so conflicts
    /// with it.
    pub fn subject_of(&self, claim: &Claim) -> Option<usize> {
        let standing = (self.namesakes(Kinship::SameAccount))
            .filter(|(_, payment)| payment.state != State::GrantWithdrawn);
        let best = standing.max_by_key(|&(slot, payment)| Fit {
            has_money: payment.has_money(),
            same_money: claim.is_about(payment),
            same_game: payment.game == claim.game,
            is_confirmed: payment.is_confirmed(),
            same_channel: payment.channel == claim.channel,
            has_reported_name: payment.reused_id.is_none(),
            older: Reverse((
                if payment.id == 0 {
                    i64::MAX
                } else {
                    payment.id
                },
                slot,
            )),
        });
        best.map(|(slot, _)| slot)
    }

    /// Whether the same payment is on record on a channel that may be this one, renamed and with a new key.
    pub(super) fn has_lookalike(&self, claim: &Claim) -> bool {
        self.namesakes(Kinship::Unknown).any(|(_, other)| {
            other.platform == claim.platform && other.has_money() && claim.is_about(other)
        })
    }

    /// Whether an operator has voided a payment just like the claim's. If so, the claim may be a forged callback that
    /// was sent again.
    pub(super) fn has_voided(&self, claim: &Claim) -> bool {
        (self.namesakes(Kinship::SameAccount))
            .any(|(_, other)| other.is_voided() && claim.is_about(other))
    }

    /// Whether another game on the account has granted the same payment.
    pub(super) fn has_double(&self, payment: &Payment) -> bool {
        self.namesakes(Kinship::SameAccount).any(|(_, other)| {
            other.game != payment.game
                && other.is_delivered()
                && (&other.payer, other.cash_fen) == (&payment.payer, payment.cash_fen)
        })
    }

    /// Whether the game has already used `name`, either for a payment or in the events of a correction (as in `X~r1`).
    pub(super) fn is_taken(&self, game: &str, name: &str) -> bool {
        let corrected = without_revision(name);
        self.related(Kinship::SameAccount).any(|(_, other)| {
            let own = other.platform_order_id.as_str();
            other.game == game
                && (own == name
                    || corrected.is_some_and(|(base, n)| base == own && n <= other.revision))
        })
    }

    /// The number for a payment's next correction. Its events carry the id `NAME~rNUMBER`, so a number is skipped if
    /// another payment already has that id.
    pub(super) fn next_revision(&self, payment: &Payment) -> i64 {
        let mut revision = payment.revision + 1;
        while self.is_taken(&payment.game, &payment.id_in_events(revision)) {
            revision += 1;
        }
        revision
    }

    /// Sets the unique key and the event key of `payment`. It takes the unique key of the `earlier` record that it
    /// replaces, or else a free one.
    pub(super) fn identify(&self, payment: &mut Payment, claim: &Claim, earlier: Option<&Payment>) {
        if let Some(earlier) = earlier {
            (payment.id, payment.occurrence) = (earlier.id, earlier.occurrence);
            payment.account = Some(earlier.account());
            payment.platform_order_id = earlier.platform_order_id.clone();
        } else {
            // The suffix is computed from the claim alone, so a ledger restored from backup picks the same name.
            let payer = claim.payer.as_deref().unwrap_or_default().as_bytes();
            let (amount, test) = (claim.amount_fen.fen().to_be_bytes(), [u8::from(claim.test)]);
            while self.is_taken(&payment.game, &payment.platform_order_id) {
                let digest =
                    hex_digest(&[payment.platform_order_id.as_bytes(), payer, &amount, &test]);
                payment.platform_order_id = format!("{}~{}", self.id, &digest[..8]).into();
            }
            payment.account = Some(self.accounts.account(self.place));
            let same_name = (self.related(Kinship::SameAccount))
                .filter(|(_, other)| other.platform_order_id == payment.platform_order_id);
            payment.occurrence = same_name
                .map(|(_, other)| other.occurrence + 1)
                .max()
                .unwrap_or(0);
        }
        payment.reused_id = (payment.platform_order_id != *self.id).then(|| self.id.clone());

        // Event ids must come out the same after a restore. So the game's first payment with this id makes them from
        // the reported id, even if the payment itself had to take another name.
        let is_first = (self.namesakes(Kinship::SameAccount))
            .all(|(_, other)| other.game != payment.game || other.is(payment));
        let name = if is_first {
            self.id
        } else {
            &payment.platform_order_id
        };
        // A reported id such as `X~r1` looks like a name that topup makes, and could get the same event ids. Adding
        // tildes to the channel's name keeps the two apart.
        let marks = if looks_made(self.id) {
            self.id.matches('~').count()
        } else {
            0
        };
        let channel = self.accounts.event_channel(self.place);
        let is_usual =
            marks == 0 && payment.channel == channel && *name == payment.platform_order_id;
        payment.event_key = (!is_usual).then(|| format!("{channel}{}/{name}", "~".repeat(marks)));
    }
}

fn looks_made(id: &str) -> bool {
    let is_digest =
        |(_, end): (_, &str)| end.len() == 8 && end.bytes().all(|b| b.is_ascii_hexdigit());
    without_revision(id).is_some() || id.rsplit_once('~').is_some_and(is_digest)
}

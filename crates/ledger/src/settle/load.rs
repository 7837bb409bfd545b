//! Takes the locks, then reads what a transaction needs. A read for which there are no keys sends no statement.

use std::collections::{BTreeSet, HashMap};

use sea_orm::FromQueryResult;

use super::books::{Books, TrackedOrder};
use crate::accounts::{self, Accounts, Kinship, Place};
use crate::ids::{OrderId, PlatformOrderId};
use crate::machine::Checked;
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::{Order, Payment, Recipient, Result, games, now_ms, payments};

/// A payment that a transaction may touch.
pub(super) struct Subject<'a> {
    pub place: Place<'a>,
    /// Of the channel's account.
    pub marks: &'a [i64],
    pub id: &'a PlatformOrderId,
}

#[derive(FromQueryResult)]
struct Signature {
    signature: i64,
    fields: i64,
}

impl<'a> Books<'a> {
    pub async fn for_notices(txn: &Transaction, notices: &[Checked<'_>]) -> Result<Self> {
        let subjects: Vec<_> = notices.iter().map(Subject::of).collect();
        let mut books = Self::open(txn, &subjects).await?;
        let named = notices
            .iter()
            .filter_map(|n| Some((&*n.message.game, n.reference.as_ref()?)));
        books.read_orders(txn, named.collect(), None).await?;

        let deniable = notices.iter().filter(|notice| notice.may_be_denied());
        books.denials = Rows::of(&Vec::from_iter(deniable))
            .text("platform_order_id", |notice| &notice.platform_order_id)
            .find(txn, "denials")
            .await?;
        let crosses_channels = |notice: &Checked| {
            let order = notice
                .reference
                .as_ref()
                .and_then(|id| books.order(&notice.message.game, id));
            order.is_some_and(|order| order.channel != notice.channel)
        };
        if !books.denials.is_empty() || notices.iter().any(crosses_channels) {
            books.accounts = Accounts::load(txn).await?;
        }

        let digests = notices.iter().filter_map(|notice| notice.message.signature);
        let seen: Vec<Signature> =
            Rows::of(&Vec::from_iter(digests.flat_map(|digest| digest.forms())))
                .int("signature", |form| *form)
                .find(txn, "signatures")
                .await?;
        books
            .signatures
            .extend(seen.iter().map(|seen| (seen.signature, seen.fields)));
        Ok(books)
    }

    /// Locks the subjects' games and accounts, and reads every payment that has one of their ids, in any game.
    pub async fn open(txn: &Transaction, subjects: &[Subject<'_>]) -> Result<Self> {
        let mut books = Self::default();
        books.games = games::lock_all(txn, subjects.iter().map(|s| s.place.0).collect()).await?;
        let marks = subjects
            .iter()
            .flat_map(|s| s.marks.iter().map(|mark| (*mark, s.place)));
        accounts::lock(txn, marks.collect()).await?;
        let ids: Vec<_> = subjects.iter().map(|subject| subject.id.as_str()).collect();
        loop {
            books.forget_payments();
            books.extend(payments::reported_as(txn, &ids).await?);
            if books.spans_channels(subjects) {
                books.accounts = Accounts::load(txn).await?;
            }
            // Rare, so these locks may be out of order: the wait for a lock is short, and a batch is tried again.
            let namesakes = subjects.iter().flat_map(|s| books.namesakes(s.place, s.id));
            let unlocked = namesakes
                .filter(|(_, other, kinship)| {
                    *kinship == Kinship::SameAccount && !books.games.contains_key(&other.game)
                })
                .map(|(_, other, _)| other.game.as_str());
            let locked = games::lock_all(txn, unlocked.collect()).await?;
            if locked.is_empty() {
                books.now = now_ms();
                return Ok(books);
            }
            books.games.extend(locked);
        }
    }

    /// Reads what an operator's decision about `payment` needs: its order, that order's payments, and any chosen one.
    pub async fn read_for_decision(
        &mut self,
        txn: &Transaction,
        payment: &Payment,
        recipient: Option<&Recipient>,
    ) -> Result<()> {
        let chosen = recipient.and_then(|recipient| recipient.order_id.as_ref());
        let own = payment.order_id.as_ref().or(payment.reference.as_ref());
        let newcomer = recipient
            .and_then(|recipient| recipient.player.as_deref())
            .or(payment.player.as_deref());
        let keys = chosen.into_iter().chain(own).map(|id| (&*payment.game, id));
        self.read_orders(txn, keys.collect(), newcomer).await?;
        if let Some(order_id) = &payment.order_id {
            self.extend(payments::of_order(txn, &payment.game, order_id).await?);
        }
        Ok(())
    }

    /// Reads orders by game and id. For those with a `once` key it reads their players' grants that used one, and
    /// those of a `newcomer` to whom the order's payment may go.
    async fn read_orders(
        &mut self,
        txn: &Transaction,
        keys: BTreeSet<(&str, &OrderId)>,
        newcomer: Option<&str>,
    ) -> Result<()> {
        let orders: Vec<Order> = Rows::of(&Vec::from_iter(keys))
            .text("game", |key| key.0)
            .text("order_id", |key| key.1)
            .find(txn, "orders")
            .await?;
        let mut players = BTreeSet::new();
        for order in orders {
            if let Some(game) = self.games.get(&order.game).filter(|_| order.once.is_some()) {
                let named = [&*order.player].into_iter().chain(newcomer);
                players.extend(named.flat_map(|player| game.merges.ids_of(player)));
            }
            let of_game = self.orders.entry(order.game.clone()).or_default();
            of_game.insert(
                order.order_id.clone(),
                TrackedOrder {
                    order,
                    changed: false,
                },
            );
        }
        let used: Vec<Payment> = Rows::of(&Vec::from_iter(players))
            .text("player", |player| player)
            .find_where(
                txn,
                "payments",
                "t.player = r.player AND t.once IS NOT NULL",
            )
            .await?;
        self.extend(used);
        Ok(())
    }

    /// Whether one id occurs on two channels, among the subjects and the payments.
    fn spans_channels(&self, subjects: &[Subject]) -> bool {
        let stored = self.payments.iter().map(|tracked| &tracked.payment);
        let stored = stored.map(|p| (p.reported_id(), (&*p.game, &*p.channel)));
        let mut places = HashMap::with_capacity(subjects.len());
        (subjects.iter().map(|s| (s.id, s.place)).chain(stored))
            .any(|(id, place)| *places.entry(id).or_insert(place) != place)
    }
}

impl<'a> Subject<'a> {
    fn of(notice: &'a Checked) -> Self {
        Self {
            place: (&notice.message.game, &notice.channel),
            marks: &notice.message.account_marks,
            id: &notice.platform_order_id,
        }
    }
}

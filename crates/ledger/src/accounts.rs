//! Works out which channels use the same platform account.
//!
//! A payment must be unique within its account, since a publisher can rename a channel or give one account to several.
//! Each channel has "marks": digests of the app id or key that its callbacks are verified with. The ledger keeps every
//! mark that a channel has had. Channels that share a mark, directly or through other channels, are one account, so
//! rotating a key does not start a new one.

use std::collections::{BTreeSet, HashMap};

use sea_orm::{ConnectionTrait, DbBackend, EntityTrait};
use topup_config::{Channel, Config};

use crate::digest::short_digest;
use crate::ids::AccountId;
use crate::rows::Rows;
use crate::tables::channel_accounts::{Entity, Model as Row};
use crate::timed::Transaction;
use crate::{Channels, Result, now_ms, sql};

/// The PostgreSQL advisory lock that is held while accounts are named. It is "accounts" in ASCII.
const NAMING: i64 = 0x61_63_63_6f_75_6e_74_73;

/// A game and a channel.
pub(crate) type Place<'a> = (&'a str, &'a str);
type Marks<'a> = BTreeSet<(i64, Place<'a>)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kinship {
    SameAccount,
    /// The channels share no mark and were never configured at the same time. They may be one channel that got a new
    /// name and a new key at once.
    Unknown,
    Unrelated,
}

/// One row for each game and channel. Its `first_at` and `last_at` are widened to cover all of that channel's rows.
#[derive(Default)]
pub(crate) struct Accounts(HashMap<String, HashMap<String, Row>>);

pub(crate) fn marks_of(channel: &Channel) -> Vec<i64> {
    let names = channel.platform.account_names(&channel.credentials);
    let mark = |name: &String| short_digest(&[name.as_bytes()]);
    names.iter().map(mark).collect()
}

/// The name that an account gets if this channel is the first to use it. The unique index on `payments` builds the same
/// text in SQL, so the two must agree.
pub(crate) fn own_account((game, channel): Place) -> AccountId {
    format!("{game}/{channel}").into()
}

impl Accounts {
    pub async fn load(db: &impl ConnectionTrait) -> Result<Self> {
        Ok(Self::of(Entity::find().all(db).await?))
    }

    pub fn of(rows: Vec<Row>) -> Self {
        let mut accounts = Self::default();
        for row in rows {
            let (first_at, last_at) = (row.first_at, row.last_at);
            let of_game = accounts.0.entry(row.game.clone()).or_default();
            let kept = of_game.entry(row.channel.clone()).or_insert(row);
            (kept.first_at, kept.last_at) =
                (kept.first_at.min(first_at), kept.last_at.max(last_at));
        }
        accounts
    }

    fn row(&self, (game, channel): Place) -> Option<&Row> {
        self.0.get(game)?.get(channel)
    }

    pub fn places(&self) -> impl Iterator<Item = Place<'_>> {
        self.0.values().flat_map(HashMap::values).map(Row::place)
    }

    pub fn account(&self, place: Place) -> AccountId {
        let named = self.row(place).and_then(|row| row.account.clone());
        named.unwrap_or_else(|| own_account(place))
    }

    /// The channel name from which this channel's event ids are made.
    pub fn event_channel<'a>(&'a self, place: Place<'a>) -> &'a str {
        (self.row(place).and_then(|row| row.event_channel.as_deref())).unwrap_or(place.1)
    }

    pub fn kinship(&self, one: Place, other: Place) -> Kinship {
        if one == other {
            return Kinship::SameAccount;
        }
        match self.row(one).zip(self.row(other)) {
            Some((a, b)) if a.account == b.account => Kinship::SameAccount,
            Some((a, b)) if a.first_at <= b.last_at && b.first_at <= a.last_at => {
                Kinship::Unrelated
            }
            _ => Kinship::Unknown,
        }
    }
}

impl Row {
    fn new(mark: i64, (game, channel): Place, first_at: i64, last_at: i64) -> Self {
        Self {
            mark,
            game: game.into(),
            channel: channel.into(),
            first_at,
            last_at,
            account: None,
            event_channel: None,
        }
    }

    fn place(&self) -> Place<'_> {
        (&self.game, &self.channel)
    }
}

/// Names each account after the first channel that used it, and sets each new channel's `event_channel`.
///
/// That is the name of the game's first channel on the account, so an event gets the same id whichever of the game's
/// channels receives the callback.
pub(crate) fn name_accounts(rows: &mut [Row]) {
    rows.sort_by(|a, b| (a.first_at, a.place()).cmp(&(b.first_at, b.place())));
    // Union-find: `leads[i]` is an earlier row of the same account, or `i` itself for the account's first row.
    let mut leads = Vec::from_iter(0..rows.len());
    let first = |leads: &[usize], mut index: usize| {
        while leads[index] != index {
            index = leads[index];
        }
        index
    };
    let (mut by_mark, mut by_place) = (HashMap::new(), HashMap::new());
    for (index, row) in rows.iter().enumerate() {
        let (mark, place) = (by_mark.entry(row.mark), by_place.entry(row.place()));
        for other in [*mark.or_insert(index), *place.or_insert(index)] {
            let (one, other) = (first(&leads, index), first(&leads, other));
            leads[one.max(other)] = one.min(other);
        }
    }
    // A channel keeps its `event_channel` only while the channel of that name is on the same account. Otherwise two
    // accounts that have been separated could produce the same event ids.
    let fixed = rows.iter().enumerate().filter_map(|(index, row)| {
        let name = row.event_channel.as_deref()?;
        let namesake = by_place.get(&(&*row.game, name)).unwrap_or(&index);
        (first(&leads, *namesake) == first(&leads, index)).then_some((row.place(), name))
    });
    let (mut of_channel, mut of_account) = (HashMap::<_, _>::from_iter(fixed), HashMap::new());
    let mut names = Vec::with_capacity(rows.len());
    for (index, row) in rows.iter().enumerate() {
        let account = first(&leads, index);
        let own = of_channel
            .get(&row.place())
            .copied()
            .unwrap_or(&row.channel);
        let inherited = *of_account.entry((account, &row.game)).or_insert(own);
        let in_events = *of_channel.entry(row.place()).or_insert(inherited);
        names.push((own_account(rows[account].place()), in_events.to_owned()));
    }
    for (row, (account, in_events)) in rows.iter_mut().zip(names) {
        (row.account, row.event_channel) = (Some(account), Some(in_events));
    }
}

/// Locks each of `marks`, so that transactions on one account take turns even if their games differ. New marks are
/// stored first.
///
/// The result holds only these channels' rows. That is enough for `account`, but `kinship` needs `Accounts::load`.
pub(crate) async fn lock(txn: &Transaction, marks: Marks<'_>) -> Result<Accounts> {
    let mut condition = "t.mark = r.mark AND t.game = r.game AND t.channel = r.channel".to_owned();
    if txn.get_database_backend() == DbBackend::Postgres {
        condition += " AND pg_advisory_xact_lock(t.mark) IS NOT NULL";
    }
    let wanted = Vec::from_iter(&marks);
    let read = || {
        Rows::of(&wanted)
            .int("mark", |(mark, _)| *mark)
            .text("game", |(_, place)| place.0)
            .text("channel", |(_, place)| place.1)
            .find_where::<Row>(txn, "channel_accounts", &condition)
    };
    let mut rows = read().await?;
    if rows.len() < marks.len() {
        register(txn, &marks, false).await?;
        rows = read().await?;
    }
    Ok(Accounts::of(rows))
}

/// Stores the new `marks`, and names all accounts again. With `are_configured`, the marks that were already stored get
/// their `last_at` updated too.
pub(crate) async fn register(
    db: &impl ConnectionTrait,
    marks: &Marks<'_>,
    are_configured: bool,
) -> Result<()> {
    if db.get_database_backend() == DbBackend::Postgres {
        sql::execute(db, "SELECT pg_advisory_xact_lock($1)", [NAMING.into()]).await?;
    }
    let (stored, now) = (Entity::find().all(db).await?, now_ms());
    let stored =
        HashMap::<_, _>::from_iter(stored.iter().map(|row| ((row.mark, row.place()), row)));
    let mut rows = Vec::from_iter(stored.values().copied().cloned());
    for row in &mut rows {
        if are_configured && marks.contains(&(row.mark, row.place())) {
            row.last_at = now;
        }
    }
    let new = marks.iter().filter(|mark| !stored.contains_key(mark));
    rows.extend(new.map(|&(mark, place)| Row::new(mark, place, now, now)));
    name_accounts(&mut rows);
    let changed = Vec::from_iter(
        rows.iter()
            .filter(|row| stored.get(&(row.mark, row.place())) != Some(row)),
    );
    let changed = Rows::models(&changed, None);
    let update = format!(
        "ON CONFLICT (mark, game, channel) DO UPDATE SET {}",
        changed.all_excluded()
    );
    changed.insert(db, "channel_accounts", &update).await
}

impl Channels<'_> {
    /// Records the accounts and the renamings in `config`. Every process that has the channels' keys calls this
    /// whenever it loads a configuration.
    pub async fn note(self, config: &Config) -> Result<()> {
        let mut marks = BTreeSet::new();
        for channel in config.channels() {
            let place = (&*channel.game, &*channel.name);
            marks.extend(marks_of(channel).into_iter().map(|mark| (mark, place)));
        }
        let note = || async {
            let txn = self.begin().await?;
            register(&txn, &marks, true).await?;
            Ok::<_, crate::LedgerError>(txn.commit().await?)
        };
        self.in_turn("", note).await?;
        self.follow_renamings(config).await
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// From each mark, `game/channel`, and when it was first and last seen.
    pub(crate) fn accounts(rows: &[(i64, &str, i64, i64)]) -> Accounts {
        let row = |&(mark, place, first_at, last_at): &(i64, &str, i64, i64)| {
            Row::new(mark, place.split_once('/').unwrap(), first_at, last_at)
        };
        let mut rows = Vec::from_iter(rows.iter().map(row));
        name_accounts(&mut rows);
        Accounts::of(rows)
    }

    #[test]
    fn an_account_is_followed_through_names_and_keys() {
        let rows = [
            (1, "g/a", 0, 9),
            (2, "g/c", 30, 39),
            (3, "g/x", 5, 25),
            (1, "g/b", 10, 19),
            (2, "g/b", 15, 29),
        ];
        let accounts = accounts(&[&rows[..], &[(2, "other/d", 40, 49)]].concat());
        let kinship = |one, other| accounts.kinship(("g", one), ("g", other));

        assert_eq!(kinship("a", "c"), Kinship::SameAccount);
        assert_eq!(kinship("a", "x"), Kinship::Unrelated);
        assert_eq!(kinship("c", "x"), Kinship::Unknown);
        assert_eq!(kinship("c", "never seen"), Kinship::Unknown);
        assert_eq!(accounts.account(("other", "d")), "g/a");
        let in_events = [("g", "c"), ("other", "d")].map(|place| accounts.event_channel(place));
        assert_eq!(in_events, ["a", "d"]);
    }

    #[test]
    fn channels_that_are_parted_stop_sharing_their_name_in_events() {
        let mut rows = [Row::new(1, ("g", "a"), 0, 0), Row::new(1, ("g", "b"), 1, 1)];
        name_accounts(&mut rows);
        rows[0] = Row::new(2, ("g", "a"), 2, 2);
        name_accounts(&mut rows);
        assert_eq!(rows.map(|row| row.event_channel.unwrap()), ["b", "a"]);
    }
}

//! Merges wallets as each channel's `renamed_from` asks, and reports where that setting seems to be missing or wrong.

use sea_orm::EntityTrait;
use topup_config::{Channel, Config, Game, Scope};

use crate::accounts::{Accounts, Kinship};
use crate::tables::channel_accounts;
use crate::wallets::{MergeKind, Merges};
use crate::{ChannelActivity, Channels, Detail, FindingKind, NewFinding, Result, findings, now_ms};

/// The platforms and accounts that channels have used. Left empty where no channel has been renamed.
#[derive(Default)]
struct History {
    activity: Vec<ChannelActivity>,
    marks: Vec<channel_accounts::Model>,
}

impl History {
    /// Whether `channel`'s first name took money on another platform, or ran beside `later` on another account.
    fn looks_unrelated(&self, channel: &Channel, later: &str) -> bool {
        let was_elsewhere = |row: &ChannelActivity| {
            (&row.game, &row.channel) == (&channel.game, &channel.name)
                && row.platform != channel.platform.name()
        };
        let marks_of = |name: &str| {
            let marks = self.marks.iter();
            Vec::from_iter(marks.filter(|row| row.game == channel.game && row.channel == name))
        };
        let of_later = marks_of(later);
        let ran_beside = |first: &channel_accounts::Model| {
            let was_in_use = |time| {
                of_later
                    .iter()
                    .any(|row| (row.first_at..=row.last_at).contains(&time))
            };
            of_later.iter().all(|row| row.mark != first.mark)
                && (was_in_use(first.first_at) || was_in_use(first.last_at))
        };
        self.activity.iter().any(was_elsewhere)
            || marks_of(&channel.name).into_iter().any(ran_beside)
    }
}

impl Channels<'_> {
    pub(crate) async fn follow_renamings(self, config: &Config) -> Result<()> {
        let history = self.history(config).await?;
        for game in config.games.values() {
            let merges = Merges::load(&self.reader, &game.name).await?;
            for channel in game.channels.values() {
                let holder = merges.follow(MergeKind::Channel, &channel.name);
                if holder != channel.name {
                    self.take_name_back(game, &channel.name, holder).await?;
                }
            }
            for channel in game.channels.values() {
                for name in &channel.later_names {
                    // A join can't be undone, so the wallets of what looks like another channel stay apart.
                    if !history.looks_unrelated(channel, name)
                        || !self.has_wallets(&game.name, name).await?
                    {
                        self.game(&game.name)
                            .merges()
                            .record(MergeKind::Channel, name, &channel.name, None)
                            .await?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Handles a configured channel `name` whose wallets had been merged into `holder`. If both are names of this one
    /// channel, `holder` is merged into `name`. Otherwise the merge is undone, with a finding if `name` had wallets.
    async fn take_name_back(self, game: &Game, name: &str, holder: &str) -> Result<()> {
        let is_own_name = match game.channel(holder) {
            Some(owner) => owner.name == name,
            None => {
                let accounts = Accounts::load(&self.reader).await?;
                accounts.kinship((&game.name, name), (&game.name, holder)) == Kinship::SameAccount
            }
        };
        if !is_own_name && self.has_wallets(&game.name, name).await? {
            let detail = Detail::channels_parted(name, holder);
            let parted = [finding(
                &game.name,
                &format!("{name}/parted/{holder}"),
                detail,
            )];
            // Setting `cleared_at` stops the reconciler from resolving this finding, so it stays open until an operator
            // dismisses it.
            let now = now_ms();
            let rows = findings::rows(&parted, now).int("cleared_at", |_| now);
            rows.insert(&self.writer, "findings", "ON CONFLICT DO NOTHING")
                .await?;
        }
        let merged = if is_own_name { holder } else { name };
        self.game(&game.name)
            .merges()
            .record(MergeKind::Channel, merged, name, None)
            .await
            .map(drop)
    }

    async fn history(self, config: &Config) -> Result<History> {
        if config
            .channels()
            .all(|channel| channel.later_names.is_empty())
        {
            return Ok(History::default());
        }
        Ok(History {
            activity: self
                .scoped(Scope::All)
                .reports()
                .channel_activity(None)
                .await?,
            marks: channel_accounts::Entity::find().all(&self.reader).await?,
        })
    }

    async fn has_wallets(self, game: &str, channel: &str) -> Result<bool> {
        let wallets = self
            .game(game)
            .merges()
            .players_of(MergeKind::Channel, channel, "");
        Ok(!wallets.await?.is_empty())
    }

    /// A finding for each `renamed_from` that seems wrong or missing. It seems missing if a channel with wallets has
    /// left `config` while another channel uses its account.
    pub async fn doubtful_renamings(self, config: &Config) -> Result<Vec<NewFinding>> {
        let (history, mut found) = (self.history(config).await?, Vec::new());
        for channel in config.channels() {
            for name in &channel.later_names {
                if history.looks_unrelated(channel, name) {
                    let detail = Detail::not_renamed(name, &channel.name);
                    found.push(finding(&channel.game, name, detail));
                }
            }
        }
        let accounts = Accounts::load(&self.reader).await?;
        let places = Vec::from_iter(accounts.places());
        for (game, old) in places {
            let Some(configured) = config.game(game).filter(|game| game.channel(old).is_none())
            else {
                continue;
            };
            let is_heir =
                |new: &&String| accounts.kinship((game, old), (game, new)) == Kinship::SameAccount;
            let Some(new) = configured.channels.keys().find(is_heir) else {
                continue;
            };
            let names = Merges::load(&self.reader, game).await?.names_of(new);
            if !names.iter().any(|name| name == old) && self.has_wallets(game, old).await? {
                found.push(finding(game, old, Detail::channel_renamed(new, old)));
            }
        }
        Ok(found)
    }
}

fn finding(game: &str, about: &str, detail: Detail) -> NewFinding {
    NewFinding {
        kind: FindingKind::ChannelRenamed,
        subject: format!("{game}/{about}"),
        game: game.to_owned(),
        payment_id: None,
        detail,
    }
}

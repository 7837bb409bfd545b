//! Asks platforms what their hints are about, settles the answers, and confirms the grants.

use std::time::Duration;

use platform_core::{Granted, Report};
use tokio::time::{Instant, sleep_until};
use topup_config::{Channel, Game};
use topup_ledger::ids::or_empty;
use topup_ledger::{
    Arrival, Detail, FindingKind, NewFinding, Payment, State, StoredHint, Subjects, age, millis,
    now_ms, stamp,
};
use topup_messages::NoticeSource;
use topup_telemetry::trace;
use tracing::{Instrument, Span, info_span};

use super::watch_hints::confirmation_subject;
use crate::calls;
use crate::job::{Context, Job, Result};
use crate::lanes::Lanes;

/// A player is waiting, so this job does not keep the reconciler's slow pace.
const TICK: Duration = Duration::from_millis(250);
/// In each turn a channel takes this many hints, and only a few of those that were denied before.
const TURN: Duration = Duration::from_millis(500);
const PER_TURN: [(bool, i64); 2] = [(false, 50), (true, 5)];
/// If this process dies, another takes its hints after this long. Two at once do no harm.
const CLAIM: Duration = Duration::from_secs(15);
/// Platforms' codes don't tell "no such purchase" from a passing fault. So a denied hint is asked
/// about again, after 1 s, 2 s, 4 s and so on: for a day and a half in all.
const MAX_DENIALS: i64 = 18;
const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// Each channel has a lane of its own, so that a flood or an outage on one delays no other.
#[derive(Default)]
pub(crate) struct FollowHints(Lanes);

impl Job for FollowHints {
    const NAME: &str = "follow hints";
    const ON_EVERY_COPY: bool = true;

    fn interval(configured: Duration) -> Duration {
        configured.min(TICK)
    }

    async fn round(&mut self, context: &Context) -> Result {
        let config = context.config.current();
        let may_have_any = |channel: &&Channel| {
            channel.platform.takes_hints() || channel.platform.needs_confirmation()
        };
        let channels = Vec::from_iter(
            config
                .channels()
                .map(|channel| &**channel)
                .filter(may_have_any),
        );
        let due = context.ledger.hints().due_among(&channels).await?;
        let due = Vec::from_iter(due.iter().map(|(game, name)| format!("{game}/{name}")));
        self.0.start(Self::NAME, due, |place| {
            follow_channel(context.clone(), place)
        });
        Ok(())
    }
}

async fn follow_channel(context: Context, place: String) -> Result {
    loop {
        let (config, next_turn) = (context.config.current(), Instant::now() + TURN);
        let Some((game, channel)) = place
            .split_once('/')
            .and_then(|(game, name)| config.channel(game, name))
        else {
            return Ok(());
        };
        let (mut hints, held_until) = (Vec::new(), now_ms() + millis(CLAIM));
        for (denied, limit) in PER_TURN {
            hints.extend(
                context
                    .ledger
                    .hints()
                    .claim(channel, denied, limit, held_until)
                    .await?,
            );
        }
        if hints.is_empty() {
            return Ok(());
        }
        let follow = |hint| {
            let span = info_span!(parent: None, "follow hint", topup.game = game.name, topup.channel = channel.name);
            Purchase {
                context: &context,
                game,
                channel,
                hint,
            }
            .follow()
            .instrument(span)
        };
        calls::run_all(hints.into_iter().map(follow).collect()).await?;
        sleep_until(next_turn).await;
    }
}

struct Purchase<'a> {
    context: &'a Context,
    game: &'a Game,
    channel: &'a Channel,
    hint: StoredHint,
}

impl Purchase<'_> {
    async fn follow(mut self) -> Result {
        let (ledger, client) = (&self.context.ledger, &self.context.client);
        let backoff = (age(self.hint.heard_at) / 4).clamp(Duration::from_secs(1), LONGEST_WAIT);
        let mut waits = Vec::new();
        if self.hint.needs_lookup {
            let Ok(answer) = client.look_up(self.channel, &self.hint.hint()).await else {
                // The client has logged and counted it. However long the outage, the hint stays.
                self.hint.due_at = Some(now_ms() + millis(backoff));
                return Ok(ledger.hints().save(&self.hint).await?);
            };
            self.take(answer).await?;
            if self.hint.needs_lookup {
                waits.push(Duration::from_secs(1 << (self.hint.denials - 1)));
            }
        }
        if !self.confirm().await? {
            waits.push(backoff);
        }
        self.hint.due_at = waits.into_iter().min().map(|wait| now_ms() + millis(wait));
        Ok(ledger.hints().save(&self.hint).await?)
    }

    /// Settles what the platform said, and decides whether to ask it again.
    async fn take(&mut self, answer: Option<(Report, String)>) -> Result {
        let (is_denied, mut is_paid, mut is_refunded) = (answer.is_none(), false, false);
        if let Some((report, raw)) = answer {
            (is_paid, is_refunded) = (report.notice.paid, report.refund.is_some());
            let arrival = Arrival {
                source: NoticeSource::Callback,
                raw,
                traceparent: trace::traceparent(&Span::current()),
            };
            let stamped = stamp(self.game, self.channel, &report, arrival);
            self.context.ledger.settling().settle(&[stamped]).await?;
            self.hint.platform_order_id = Some(report.notice.platform_order_id);
        }
        let refund_is_open = self.hint.says_refunded && !is_refunded;
        if self.hint.says_refunded {
            self.report_refund(refund_is_open && !is_paid).await?;
        }
        // A platform denies a purchase that was confirmed, so a repeated notice of one ends here.
        let is_open = refund_is_open || (is_denied && !self.hint.is_confirmed);
        self.hint.denials = if is_open { self.hint.denials + 1 } else { 0 };
        self.hint.needs_lookup = is_open && self.hint.denials < MAX_DENIALS;
        Ok(())
    }

    /// Keeps a finding open for as long as the platform neither bears out a refund nor contradicts it.
    async fn report_refund(&self, is_unclear: bool) -> Result {
        let Some(payment) = self.payment().await? else {
            return Ok(());
        };
        let finding = NewFinding {
            kind: FindingKind::UnclearNotice,
            subject: format!("{}:refund", payment.id),
            game: self.game.name.clone(),
            payment_id: Some(payment.id),
            detail: Detail::refund_not_borne_out(),
        };
        let stands = matches!(payment.state, State::Fulfilled | State::Held);
        let current = Vec::from_iter((is_unclear && stands).then(|| finding.clone()));
        let findings = self.context.ledger.findings();
        Ok(findings
            .update(finding.kind, Subjects::One(&finding.subject), &current)
            .await?)
    }

    async fn payment(&self) -> Result<Option<Payment>> {
        let Some(id) = &self.hint.platform_order_id else {
            return Ok(None);
        };
        let payments = self.context.ledger.game(&self.game.name).payments();
        Ok(payments.get(&self.channel.name, id).await?)
    }

    /// Confirms a grant. False if that is still to be done.
    async fn confirm(&mut self) -> Result<bool> {
        let (ledger, is_known) = (&self.context.ledger, self.hint.platform_order_id.is_some());
        if !is_known || self.hint.is_confirmed || !self.channel.platform.needs_confirmation() {
            return Ok(true);
        }
        let payment = match self.payment().await? {
            Some(payment) if payment.state == State::Fulfilled => payment,
            // A held payment is confirmed once an operator grants it.
            Some(payment) => return Ok(payment.state != State::Held && !payment.may_be_paid()),
            None => return Ok(false),
        };
        // After the confirmation, the platform may never again say which payment the token is for.
        ledger.hints().save(&self.hint).await?;
        let granted = Granted {
            hint: &self.hint.hint(),
            platform_order_id: payment.reported_id(),
            order_id: payment.shown_reference(),
            payer: or_empty(&payment.payer),
            amount: payment.amount_fen.to_fen(),
        };
        if self
            .context
            .client
            .confirm(self.channel, &granted)
            .await
            .is_ok()
        {
            self.hint.is_confirmed = true;
            return Ok(true);
        }
        self.hint.failed_confirms += 1;
        let subject = confirmation_subject(&self.hint);
        Ok(ledger
            .findings()
            .is_dismissed(FindingKind::PlatformStalled, &subject)
            .await?)
    }
}

//! Decides how many deliveries to send to each game server. No I/O and no clock.
//!
//! A lane is one server of one game, and an endpoint is one of a game's URLs, which many lanes may share.
//! Each limit keeps some room for new events, because a player is waiting for those. Whatever other endpoints do, each
//! can always have one request in flight.

use std::collections::HashMap;
use std::time::Duration;

use tokio_util::sync::CancellationToken;
use topup_config::Webhook;
use topup_ledger::{Attempt, AttemptOutcome, Lane, millis};

use super::gate::{Budget, Gate};

const LANE_REQUESTS: usize = 16;
/// What one of a lane's two queues may have while the other may need the rest.
const QUEUE_REQUESTS: usize = LANE_REQUESTS - 2;
const ENDPOINT_REQUESTS: usize = 64;
/// From here on an endpoint is crowded. Each queue gets one request at most, and only by [`LaneState::gets_into_crowd`].
const ENDPOINT_CROWDED: usize = 32;
/// What backlogs may have of a crowded endpoint.
const CROWDED_BACKLOG_REQUESTS: usize = 8;
/// A crowded endpoint tries one silent server at a time, and waits this long for it before it tries the next. So
/// servers that hang add 20 requests in a default time-out, and can't fill the endpoint.
const TRIAL_MS: i64 = 500;
/// From here on endpoints get one request each, so that many that hang can't use up the process's sockets.
const PROCESS_CROWDED: usize = 512;

/// A server is taken to be up for this long after it has accepted an event.
const ANSWERING_MS: i64 = 2_000;
/// For this long after, it is tried before the servers that nothing is known of.
const REMEMBERED_MS: i64 = 3_600_000;

/// A lane claims about as much as its server takes in this time, so that a quick one does not wait for the database.
const CLAIM_AHEAD_MS: i64 = 200;
const MOST_CLAIMED_A_REQUEST: i64 = 64;
/// Two such claims take turns, so that one is being sent while the other is recorded and claimed.
const RUN_REQUESTS: usize = LANE_REQUESTS / 2;

const LANE_FAILURES: Budget = Budget {
    burst: 250,
    interval_ms: 200,
};
/// Holds back only the queues that are failing themselves.
const ENDPOINT_FAILURES: Budget = Budget {
    burst: 500,
    interval_ms: 50,
};

/// A server that is back early should not keep new payments waiting for long.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// The game, and the server if it has a URL of its own.
type Endpoint = (String, Option<String>);

/// Where a lane's deliveries wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Queue {
    /// In memory, for their first attempt.
    New,
    /// In the database: retries, replays, and events that could not be tried while they were new.
    Backlog,
}

/// How many deliveries to take from one queue, and how many of those to have in flight at once.
pub(super) struct Plan {
    pub lane: Lane,
    pub queue: Queue,
    pub count: usize,
    pub requests: usize,
    /// Shared by the lane's runs, so that each hears of a failure before this loop does.
    pub failure: CancellationToken,
    is_trial: bool,
}

#[derive(Default)]
pub(super) struct Lanes {
    /// The lanes that have had work since the last survey.
    lanes: HashMap<Lane, LaneState>,
    /// When each of the other lanes last accepted an event.
    resting: HashMap<Lane, i64>,
    endpoints: HashMap<Endpoint, Gate>,
}

#[derive(Default)]
struct LaneState {
    /// As of the last plan.
    endpoint: Endpoint,
    /// The sequence of the newest event in memory, as of the last plan.
    newest: Option<i64>,
    /// When a claim on the backlog is next worth making.
    due_at: Option<i64>,
    /// By queue.
    in_flight: [usize; 2],
    is_failing: [bool; 2],
    last_finished_at: i64,
    accepted_at: Option<i64>,
    on_trial_until: i64,
    /// How many deliveries to claim behind each that starts at once.
    ahead: usize,
    /// `None` until one fails.
    accepted_since_failure: Option<usize>,
    failure: CancellationToken,
    paused_until: i64,
    gate: Gate,
}

/// How likely a request is to be accepted, the likeliest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Answering,
    Remembered,
    Unknown,
    /// Its other queue is failing, or is waiting for a reply.
    Doubted,
    Failing,
}

/// The requests in flight to one endpoint.
#[derive(Clone, Copy, Default)]
struct Load {
    all: usize,
    of_backlogs: usize,
    /// By queue.
    failing: [usize; 2],
    has_trial: bool,
}

impl Load {
    fn add(&mut self, lane: &LaneState, queue: Queue, count: usize) {
        self.all += count;
        if queue == Queue::Backlog {
            self.of_backlogs += count;
        }
        if lane.is_failing[queue as usize] {
            self.failing[queue as usize] += count;
        }
    }
}

impl Lanes {
    /// Takes in when each backlog in the database is due, and puts aside the lanes that have nothing left.
    pub fn surveyed(&mut self, pending: HashMap<Lane, i64>, now: i64) {
        let is_idle = |lane: &Lane, state: &mut LaneState| {
            // What has just been tried may not be in the database yet.
            let is_at_rest = state
                .paused_until
                .max(state.last_finished_at + ANSWERING_MS)
                <= now;
            let has_work = state.newest.is_some() || pending.contains_key(lane);
            is_at_rest && state.in_flight == [0, 0] && !has_work
        };
        let idle = self.lanes.extract_if(is_idle);
        (self.resting).extend(idle.filter_map(|(lane, state)| Some((lane, state.accepted_at?))));
        self.resting.retain(|_, at| now - *at < REMEMBERED_MS);
        for (lane, due_at) in pending {
            self.state(&lane).due_at = Some(due_at);
        }
    }

    fn state(&mut self, lane: &Lane) -> &mut LaneState {
        self.lanes.entry(lane.clone()).or_insert_with(|| LaneState {
            accepted_at: self.resting.remove(lane),
            ..Default::default()
        })
    }

    /// Notes that a delivery in the lane's backlog falls due at `time`.
    pub fn expect(&mut self, lane: &Lane, time: i64) {
        let due_at = &mut self.state(lane).due_at;
        *due_at = Some(due_at.map_or(time, |known| known.min(time)));
    }

    /// `held` has each lane with new events, and the sequence of its newest.
    pub fn plan<'a>(
        &mut self,
        held: impl Iterator<Item = (&'a Lane, i64)>,
        webhook_of: impl Fn(&str) -> Option<&'a Webhook>,
        now: i64,
    ) -> Vec<Plan> {
        (self.lanes.values_mut()).for_each(|state| state.newest = None);
        held.for_each(|(lane, newest)| self.state(lane).newest = Some(newest));

        let mut due = Vec::new();
        let mut busy = HashMap::<Endpoint, Load>::new();
        for (lane, state) in &mut self.lanes {
            let queues = [Queue::New, Queue::Backlog];
            let is_due = queues.iter().any(|queue| state.is_due(*queue, now));
            let webhook = is_due.then(|| webhook_of(lane.game())).flatten();
            if let Some(webhook) = webhook {
                let server = Some(lane.server_id()).filter(|id| webhook.has_url_of_its_own(id));
                state.endpoint = (lane.game().to_owned(), server.map(str::to_owned));
            }
            for queue in queues {
                if state.in_flight[queue as usize] > 0 {
                    let busy = busy.entry(state.endpoint.clone()).or_default();
                    busy.add(state, queue, state.in_flight[queue as usize]);
                    busy.has_trial |= now < state.on_trial_until;
                }
                if webhook.is_some() && state.is_due(queue, now) {
                    due.push((lane, &*state, queue));
                }
            }
        }
        due.sort_by_cached_key(|(_, state, queue)| state.rank(*queue, now));

        let mut total: usize = busy.values().map(|load| load.all).sum();
        let mut planned = HashMap::<&Lane, usize>::new();
        let mut plans = Vec::new();
        for (lane, state, queue) in due {
            let busy = busy.entry(state.endpoint.clone()).or_default();
            let gate = self.endpoints.get(&state.endpoint).copied();
            let planned = planned.entry(lane).or_default();
            let requests = (state.own_room(queue, *planned, now)).min(state.shared_room(
                queue,
                gate.unwrap_or_default(),
                *busy,
                total,
                now,
            ));
            if requests > 0 {
                let is_trial = busy.all >= ENDPOINT_CROWDED && state.needs_trial(queue, now);
                busy.add(state, queue, requests);
                busy.has_trial |= is_trial;
                total += requests;
                *planned += requests;
                plans.push(Plan {
                    lane: lane.clone(),
                    queue,
                    count: requests * (1 + state.ahead),
                    requests,
                    failure: state.failure.clone(),
                    is_trial,
                });
            }
        }
        plans
    }

    /// Notes how many deliveries a plan yielded.
    pub fn started(&mut self, plan: &Plan, claimed: usize, now: i64) {
        let state = self.state(&plan.lane);
        state.in_flight[plan.queue as usize] += claimed.min(plan.requests);
        if plan.is_trial && claimed > 0 {
            state.on_trial_until = now + TRIAL_MS;
        }
        if plan.queue == Queue::Backlog && claimed < plan.count {
            state.due_at = None;
        }
    }

    /// Holds back all of a lane's deliveries, because its server said that it is busy.
    pub fn pause(&mut self, lane: &Lane, wait: Duration, now: i64) {
        let state = self.state(lane);
        state.paused_until = (state.paused_until).max(now + millis(wait.min(LONGEST_PAUSE)));
    }

    /// Notes that one of the lane's queues has one request fewer in flight.
    pub fn freed(&mut self, lane: &Lane, queue: Queue) {
        let state = self.state(lane);
        state.in_flight[queue as usize] = state.in_flight[queue as usize].saturating_sub(1);
        state.on_trial_until = 0;
    }

    pub fn finished(&mut self, lane: &Lane, queue: Queue, attempt: &Attempt, now: i64) {
        let Some(state) = self.lanes.get_mut(lane) else {
            return;
        };
        let delivered = attempt.outcome == AttemptOutcome::Delivered;
        if delivered {
            state.accepted_at = Some(now);
            state.accepted_since_failure = state.accepted_since_failure.map(|count| count + 1);
        } else {
            state.accepted_since_failure = Some(0);
            if state.failure.is_cancelled() {
                state.failure = CancellationToken::new();
            }
        }
        // A server may refuse its old events and still take new ones, but hardly the other way round.
        match (queue, delivered) {
            (Queue::New, false) | (Queue::Backlog, true) => state.is_failing = [!delivered; 2],
            _ => state.is_failing[queue as usize] = !delivered,
        }
        let in_time = CLAIM_AHEAD_MS / attempt.duration_ms.max(1);
        // A failure gives back the rest of a claim, so after one, claim ahead only as many as were since accepted.
        let earned =
            (state.accepted_since_failure).map_or(usize::MAX, |count| count / RUN_REQUESTS);
        state.ahead = earned.min(in_time.min(MOST_CLAIMED_A_REQUEST - 1) as usize);
        state.last_finished_at = now;
        state.gate.note(queue, delivered, LANE_FAILURES, now);
        let endpoint = self.endpoints.entry(state.endpoint.clone()).or_default();
        endpoint.note(queue, delivered, ENDPOINT_FAILURES, now);
    }
}

impl LaneState {
    fn is_due(&self, queue: Queue, now: i64) -> bool {
        let has_work = match queue {
            Queue::New => self.newest.is_some(),
            Queue::Backlog => self.due_at.is_some_and(|due_at| due_at <= now),
        };
        has_work && self.paused_until <= now
    }

    fn standing(&self, queue: Queue, now: i64) -> Standing {
        match self.accepted_at {
            _ if self.is_failing[queue as usize] => Standing::Failing,
            Some(at) if now - at < ANSWERING_MS => Standing::Answering,
            _ if self.is_failing != [false; 2] || self.in_flight != [0; 2] => Standing::Doubted,
            Some(_) => Standing::Remembered,
            None => Standing::Unknown,
        }
    }

    /// The lowest is served first. Among servers that may hang, that is the one with the latest payment, so that it
    /// does not wait while hundreds before it are tried. Others take turns.
    fn rank(&self, queue: Queue, now: i64) -> (Queue, Standing, i64) {
        let place = match self.newest.filter(|_| self.needs_trial(queue, now)) {
            Some(newest) => -newest,
            None => self.last_finished_at,
        };
        (queue, self.standing(queue, now), place)
    }

    fn needs_trial(&self, queue: Queue, now: i64) -> bool {
        queue == Queue::New && self.standing(queue, now) != Standing::Answering
    }

    /// How many more requests the server can take from `queue`, after `planned` from the other one.
    fn own_room(&self, queue: Queue, planned: usize, now: i64) -> usize {
        let share = match queue == Queue::New && !self.is_due(Queue::Backlog, now) {
            true => LANE_REQUESTS,
            false => QUEUE_REQUESTS,
        };
        let room = LANE_REQUESTS
            .min(self.gate.room(queue, LANE_FAILURES, now))
            .saturating_sub(self.in_flight.iter().sum::<usize>() + planned)
            .min(share.saturating_sub(self.in_flight[queue as usize]));
        match self.ahead {
            0 => room,
            _ => room.min(RUN_REQUESTS),
        }
    }

    /// How many more requests may start, with `busy` in flight to the endpoint and `total` in all.
    fn shared_room(&self, queue: Queue, gate: Gate, busy: Load, total: usize, now: i64) -> usize {
        let one_anyway = usize::from(self.gets_into_crowd(queue, busy, now));
        let room = (ENDPOINT_REQUESTS.saturating_sub(busy.all))
            .min(ENDPOINT_CROWDED.saturating_sub(busy.all).max(one_anyway))
            .min((PROCESS_CROWDED.saturating_sub(total)).max(usize::from(busy.all == 0)));
        if !self.is_failing[queue as usize] {
            return room;
        }
        // Retries in flight can't spend what is kept for new events, so they are not counted against those.
        let failing: usize = busy.failing[..=queue as usize].iter().sum();
        room.min((gate.room(queue, ENDPOINT_FAILURES, now)).saturating_sub(failing))
    }

    fn gets_into_crowd(&self, queue: Queue, busy: Load, now: i64) -> bool {
        self.in_flight[queue as usize] == 0
            && match queue {
                Queue::New => !(self.needs_trial(queue, now) && busy.has_trial),
                Queue::Backlog => busy.of_backlogs < CROWDED_BACKLOG_REQUESTS,
            }
    }
}

#[cfg(test)]
mod tests;

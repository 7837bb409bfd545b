//! New events, kept in memory until they are sent. One that has to wait long goes to the database's queue instead.
//!
//! No I/O and no clock.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use topup_ledger::{Claimed, Delivery, Lane, Unrecorded, millis};

/// How long an event counts as new.
pub(super) const LONGEST_HOLD: Duration = Duration::from_secs(3);
/// About 15 MB.
const MOST_HELD: usize = 10_000;
/// Events go out in order until the oldest has waited this long. After that the newest go first, so that a burst
/// can't hold up the payments that follow it.
const IN_ORDER_FOR_MS: i64 = 300;

#[derive(Default)]
pub(super) struct Held {
    /// By sequence.
    waiting: HashMap<Lane, VecDeque<Claimed>>,
    /// By claim.
    spans: HashMap<i64, Span>,
}

struct Span {
    taken_at: i64,
    /// Its events that are waiting or in flight.
    open: usize,
}

impl Held {
    pub fn add(&mut self, events: Vec<Claimed>, now: i64) {
        for event in &events {
            let span = Span {
                taken_at: now,
                open: 0,
            };
            self.spans.entry(event.delivery.claim).or_insert(span).open += 1;
        }
        self.put_back(events);
    }

    /// For events that were picked and not sent.
    pub fn put_back(&mut self, events: Vec<Claimed>) {
        for event in events {
            let waiting = self.waiting.entry(event.delivery.lane()).or_default();
            let place = waiting.partition_point(|e| e.event.sequence < event.event.sequence);
            waiting.insert(place, event);
        }
    }

    /// Each lane that has events waiting, with the sequence of its newest.
    pub fn lanes(&self) -> impl Iterator<Item = (&Lane, i64)> {
        (self.waiting.iter())
            .filter_map(|(lane, events)| Some((lane, events.back()?.event.sequence)))
    }

    pub fn pick(&mut self, lane: &Lane, count: usize, now: i64) -> VecDeque<Claimed> {
        let Some(waiting) = self.waiting.get_mut(lane) else {
            return VecDeque::new();
        };
        let since = (waiting.front()).map_or(now, |oldest| taken_at(&self.spans, oldest));
        match waiting.len().checked_sub(count) {
            None | Some(0) => self.waiting.remove(lane).unwrap_or_default(),
            Some(left) if since < now - IN_ORDER_FOR_MS => waiting.drain(left..).rev().collect(),
            Some(_) => waiting.drain(..count).collect(),
        }
    }

    /// Notes that an event has been tried or withheld, and ends its span if it was the last.
    pub fn done(&mut self, delivery: &Delivery, unrecorded: &mut Unrecorded) {
        if let Entry::Occupied(mut span) = self.spans.entry(delivery.claim) {
            span.get_mut().open -= 1;
            if span.get().open == 0 {
                unrecorded.ended_spans.push(span.remove_entry().0);
            }
        }
    }

    /// Sends to the queue the events that are no longer new, and the oldest of the others if there are too many.
    pub fn expire(&mut self, now: i64, unrecorded: &mut Unrecorded) {
        let mut through = now - millis(LONGEST_HOLD);
        if self.waiting.values().map(VecDeque::len).sum::<usize>() > MOST_HELD {
            let events = self.waiting.values().flatten();
            let mut times = Vec::from_iter(events.map(|event| taken_at(&self.spans, event)));
            let (_, first_too_many, _) = times.select_nth_unstable_by(MOST_HELD, |a, b| b.cmp(a));
            through = through.max(*first_too_many);
        }
        self.give_up_through(through, unrecorded);
    }

    /// Sends to the queue every waiting event that was taken at `time` or before.
    pub fn give_up_through(&mut self, time: i64, unrecorded: &mut Unrecorded) {
        let mut given_up = Vec::new();
        self.waiting.retain(|_, waiting| {
            let count = waiting.partition_point(|event| taken_at(&self.spans, event) <= time);
            given_up.extend(waiting.drain(..count).map(|event| event.delivery));
            !waiting.is_empty()
        });
        for delivery in given_up {
            self.done(&delivery, unrecorded);
            unrecorded.unsent.push(delivery);
        }
    }
}

fn taken_at(spans: &HashMap<i64, Span>, event: &Claimed) -> i64 {
    (spans.get(&event.delivery.claim)).map_or(i64::MIN, |span| span.taken_at)
}

#[cfg(test)]
pub(super) mod tests {
    use std::ops::RangeInclusive;

    use topup_messages::Envelope;

    use super::*;

    /// Events for server 1 of game `g`, all under one claim.
    pub fn events(claim: i64, sequences: RangeInclusive<i64>) -> Vec<Claimed> {
        let claimed = |sequence| Claimed {
            delivery: Delivery {
                owed_since: None,
                game: "g".into(),
                sequence,
                lane: "g/1".into(),
                queued_at: 0,
                due_at: None,
                claim,
                failures: 0,
                replays: 0,
            },
            event: Envelope {
                sequence,
                ..Default::default()
            },
            payment_id: 0,
        };
        sequences.map(claimed).collect()
    }

    fn pick(held: &mut Held, count: usize, now: i64) -> Vec<i64> {
        let picked = held.pick(&Lane::new("g", "1"), count, now);
        picked.iter().map(|event| event.event.sequence).collect()
    }

    #[test]
    fn events_go_in_order_until_the_server_falls_behind() {
        let mut held = Held::default();
        held.add(events(-1, 1..=6), 0);
        assert_eq!(pick(&mut held, 2, 100), [1, 2]);
        held.add(events(-2, 7..=7), 400);
        assert_eq!(pick(&mut held, 2, 400), [7, 6]);
        held.put_back(events(-1, 2..=2));
        assert_eq!(pick(&mut held, 9, 400), [2, 3, 4, 5]);
    }

    #[test]
    fn a_span_ends_only_when_each_event_is_done_or_queued() {
        let (mut held, mut unrecorded) = (Held::default(), Unrecorded::default());
        held.add(events(-1, 1..=3), 0);
        let in_flight = held.pick(&Lane::new("g", "1"), 1, 0);
        held.expire(2999, &mut unrecorded);
        assert!(unrecorded.is_empty());
        held.expire(3000, &mut unrecorded);
        assert_eq!(
            (unrecorded.unsent.len(), unrecorded.ended_spans.len()),
            (2, 0)
        );
        held.done(&in_flight[0].delivery, &mut unrecorded);
        assert_eq!(unrecorded.ended_spans, [-1]);
    }

    #[test]
    fn too_many_events_push_out_the_oldest() {
        let (mut held, mut unrecorded) = (Held::default(), Unrecorded::default());
        held.add(events(-1, 1..=5), 0);
        held.add(events(-2, 6..=10_004), 1);
        held.expire(1, &mut unrecorded);
        assert_eq!(
            (unrecorded.unsent.len(), unrecorded.ended_spans),
            (5, vec![-1])
        );
    }
}

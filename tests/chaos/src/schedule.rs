//! Which faults a seed stands for.

use std::time::Duration;

use rand::{RngExt, rngs::StdRng, seq::SliceRandom};
use topup_harness::Service;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Service(Service),
    Postgres,
    NatsNode,
    InboxLeader,
    EventsLeader,
}

/// The first round's faults. Each later round takes the next action that applies, and a shorter run takes the top.
///
/// The stores get few, since an election or a recovery outlasts its fault: with more, a dense run finds NATS never up.
const ROUND: [(Part, Action); 20] = [
    (Part::Service(Service::Ingress), Action::Kill),
    (Part::Service(Service::Ingress), Action::Cut),
    (Part::Service(Service::Worker), Action::Kill),
    (Part::Service(Service::Worker), Action::Pause),
    (Part::Service(Service::Reconciler), Action::Stall),
    (Part::Service(Service::Api), Action::Cut),
    (Part::Service(Service::Console), Action::Kill),
    (Part::Postgres, Action::FailOver),
    (Part::NatsNode, Action::Pause),
    (Part::InboxLeader, Action::Kill),
    (Part::EventsLeader, Action::Stall),
    (Part::Service(Service::Ingress), Action::Kill),
    (Part::Service(Service::Ingress), Action::Pause),
    (Part::Service(Service::Ingress), Action::Stall),
    (Part::Service(Service::Worker), Action::Kill),
    (Part::Service(Service::Worker), Action::Cut),
    (Part::Service(Service::Worker), Action::Stall),
    (Part::Service(Service::Reconciler), Action::Kill),
    (Part::Service(Service::Api), Action::Kill),
    (Part::Service(Service::Console), Action::Cut),
];

impl Part {
    pub fn name(self) -> &'static str {
        match self {
            Self::Service(service) => service.name(),
            Self::Postgres => "PostgreSQL",
            Self::NatsNode => "any NATS node",
            Self::InboxLeader => "inbox leader",
            Self::EventsLeader => "events leader",
        }
    }

    fn actions(self, fills_disks: bool) -> Vec<Action> {
        let applies = |action: &Action| match action {
            Action::FailOver => self == Self::Postgres,
            Action::FillDisk => fills_disks && !matches!(self, Self::Service(_)),
            _ => true,
        };
        Action::ALL.into_iter().filter(applies).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    /// The primary is lost for good, and its standby takes over.
    FailOver,
    Kill,
    Pause,
    /// Connections are closed.
    Cut,
    /// Connections stay open and carry nothing.
    Stall,
    FillDisk,
}

impl Action {
    pub const ALL: [Self; 6] = [
        Self::FailOver,
        Self::Kill,
        Self::Pause,
        Self::Cut,
        Self::Stall,
        Self::FillDisk,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Kill => "kill -9",
            Self::Pause => "pause",
            Self::Cut => "cut",
            Self::Stall => "stall",
            Self::FailOver => "failover",
            Self::FillDisk => "full disk",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub at: Duration,
    pub lasts: Duration,
    pub part: Part,
    pub action: Action,
    /// Chooses among a part's copies and links.
    pub choice: usize,
}

/// Every 20 faults reach each part, and every 120 do each thing to it. Faults may overlap.
pub fn faults(rng: &mut StdRng, count: u32, length: Duration, fills_disks: bool) -> Vec<Fault> {
    let mut turns: Vec<_> = ROUND.into_iter().take(count as usize).collect();
    let fault = |index: u32| {
        let (round, place) = (index as usize / turns.len(), index as usize % turns.len());
        if place == 0 {
            turns.shuffle(rng);
        }
        let (part, first) = turns[place];
        let actions = part.actions(fills_disks);
        let mut actions = actions.into_iter().cycle().skip_while(|&it| it != first);
        // The long ones outlast leases, locks and elections.
        let milliseconds = match rng.random_ratio(1, 4) {
            true => 2_000..7_000,
            false => 300..2_000,
        };
        let slot = length / count;
        Fault {
            at: slot * index + slot * rng.random_range(0..100) / 100,
            lasts: Duration::from_millis(rng.random_range(milliseconds)),
            part,
            action: actions.nth(round).unwrap_or(first),
            choice: rng.random_range(0..600),
        }
    };
    (0..count).map(fault).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::SeedableRng;

    use super::*;

    #[test]
    fn a_seed_fixes_a_schedule_that_does_everything_to_every_part() {
        let of = |seed| {
            faults(
                &mut StdRng::seed_from_u64(seed),
                120,
                Duration::from_secs(60),
                true,
            )
        };
        assert_eq!(of(1), of(1));
        assert_ne!(of(1), of(2));
        assert_eq!(
            of(1)
                .iter()
                .map(|fault| (fault.part, fault.action))
                .collect::<BTreeSet<_>>()
                .len(),
            5 * 4 + 6 + 3 * 5
        );
    }
}

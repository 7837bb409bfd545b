//! The payments of a run, and how each platform misbehaves about them.

use std::{ops::Range, time::Duration};

use rand::{RngExt, SeedableRng, rngs::StdRng};
use topup_harness::{GAMES, Platform, Purchase};

use crate::Plan;

const AMOUNTS_FEN: [i64; 5] = [100, 600, 3_000, 9_800, 64_800];
/// Few enough players that two workers often want the same wallet.
const PAYMENTS_PER_PLAYER: u32 = 20;
/// One payment in so many is imported. In a long run, a round's import then takes more than one transaction.
const IMPORTED_ONE_IN: u32 = 25;
/// How many payments of a round have each of the other stories, at most. Some cost the operator a form each.
const MOST_OF_A_STORY: u32 = 120;
const MOST_ROUNDS: u32 = 20;
/// Both games have the first one's account on this platform.
pub const SHARED_PLATFORM: Platform = Platform::Junhai;

#[derive(Clone, Copy, Debug)]
pub enum Notice {
    Paid,
    Unpaid,
    /// The paid callback, sent to the other game on the account.
    ToOtherGame,
    /// Another order, signed with the wrong key.
    Forged,
}

/// What an operator does about a payment once it is granted.
#[derive(Clone, Debug)]
pub enum Correction {
    Move {
        player: String,
        server_id: String,
    },
    /// So many fen, in whole yuan, and less than all.
    RefundPart(i64),
    Refund,
    Chargeback,
    /// Afterwards its callback comes once more, and must be held.
    Void,
}

/// How topup comes to hear of a payment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Story {
    Plain,
    /// Both games on the account hear of it at once. Either may grant it.
    Shared,
    /// It is paid while its channel is paused.
    Paused,
    /// An earlier system delivered it, so no callback may grant it.
    Imported,
    /// A settlement file reports it before any callback does.
    Filed(Recovery),
}

/// What grants a payment that a settlement file reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recovery {
    /// The operator does, and then the callback comes.
    Operator,
    Callback,
    /// The two race.
    Either,
}

#[derive(Clone, Debug)]
pub struct Payment {
    pub index: u32,
    pub game: &'static str,
    pub purchase: Purchase,
    /// Each is sent this long after the player pays, so they overtake one another.
    pub notices: Vec<(Duration, Notice)>,
    pub correction: Option<Correction>,
    pub story: Story,
}

/// A game, and the platform that its channel is named after.
pub type Channel = (&'static str, Platform);

/// A stretch of the run, in which one channel is paused for an import and another gets a settlement file.
pub struct Round {
    pub indexes: Range<u32>,
    pub paused: Channel,
    pub filed: Channel,
}

impl Round {
    pub fn all(plan: &Plan) -> impl Iterator<Item = Self> {
        let starts = (0..plan.payments).step_by(Self::size(plan) as usize);
        starts.map(|index| Self::around(plan, index))
    }

    fn size(plan: &Plan) -> u32 {
        let count = (plan.payments.isqrt() / 10).clamp(1, MOST_ROUNDS);
        plan.payments.div_ceil(count).max(1)
    }

    fn around(plan: &Plan, index: u32) -> Self {
        let size = Self::size(plan);
        let number = index / size;
        // Two games and five platforms: every ten rounds reach each channel.
        let channel = |ahead: u32| {
            let turn = (plan.seed % 10) as usize + (number + ahead) as usize;
            (
                GAMES[turn % GAMES.len()],
                Platform::ALL[turn % Platform::ALL.len()],
            )
        };
        Self {
            indexes: number * size..plan.payments.min((number * size).saturating_add(size)),
            paused: channel(0),
            filed: channel(3),
        }
    }

    /// Stories go by position and not by chance, so that even a short run has each of them.
    fn story(&self, index: u32) -> Story {
        const RECOVERIES: [Recovery; 3] =
            [Recovery::Operator, Recovery::Callback, Recovery::Either];
        let Range { start, end } = self.indexes;
        let (group, place) = (
            (index - start) / IMPORTED_ONE_IN,
            (index - start) % IMPORTED_ONE_IN,
        );
        let stride = (end - start).div_ceil(IMPORTED_ONE_IN * MOST_OF_A_STORY);
        match (place, group % stride) {
            (1, _) => Story::Imported,
            (2, 0) => Story::Paused,
            (3, 0) => Story::Filed(RECOVERIES[(group / stride) as usize % RECOVERIES.len()]),
            (4, 0) => Story::Shared,
            _ => Story::Plain,
        }
    }
}

pub fn other_game(game: &str) -> &'static str {
    GAMES[usize::from(game == GAMES[0])]
}

/// The same ones each time, so a run need not keep them.
pub fn payments(plan: &Plan, indexes: Range<u32>) -> impl Iterator<Item = Payment> {
    indexes.map(|index| payment(plan, index))
}

fn payment(plan: &Plan, index: u32) -> Payment {
    let rng = &mut StdRng::seed_from_u64(plan.seed.rotate_left(32) ^ u64::from(index));
    let channels = (GAMES.len() * Platform::ALL.len()) as u32;
    let users = (plan.payments / PAYMENTS_PER_PLAYER / channels).max(1);
    let (count, corrections) = (u64::from(plan.payments), u64::from(plan.corrections));
    let progress = u64::from(index) * corrections;
    let correction_number = (progress % count < corrections).then_some(progress / count);

    let round = Round::around(plan, index);
    let story = correction_number.map_or(round.story(index), |_| Story::Plain);
    let (game, platform) = match story {
        Story::Plain => (pick(rng, &GAMES), pick(rng, &Platform::ALL)),
        Story::Shared => (pick(rng, &GAMES), SHARED_PLATFORM),
        Story::Paused | Story::Imported => round.paused,
        Story::Filed(_) => round.filed,
    };
    let mut purchase = Purchase {
        platform_order_id: (10_u64.pow(15) + u64::from(index)).to_string(),
        user_id: user(rng, users),
        ..Purchase::new(platform, pick(rng, &AMOUNTS_FEN))
    };
    let mut notices = vec![(within(rng, 500), Notice::Paid)];
    if story == Story::Plain && platform == Platform::Cubejoy && rng.random_ratio(1, 40) {
        // An order of ours with a slow callback, which races the reconciler's poll.
        purchase.order_id = format!("order-{index}");
        notices[0].0 = within(rng, 4_000);
    }
    if story == Story::Shared {
        notices.push((notices[0].0, Notice::ToOtherGame));
    }
    if rng.random_ratio(1, 20) {
        notices.push(notices[0]);
    }
    if rng.random_ratio(1, 20) {
        notices.push((within(rng, 5_000), Notice::Paid));
    }
    if matches!(platform, Platform::Junhai | Platform::Cubejoy) && rng.random_ratio(1, 10) {
        notices.push((within(rng, 500), Notice::Unpaid));
    }
    if rng.random_ratio(1, 100) {
        notices.push((Duration::ZERO, Notice::Forged));
    }
    Payment {
        index,
        game,
        correction: correction_number.map(|number| correction(rng, number, &purchase, users)),
        purchase,
        notices,
        story,
    }
}

fn correction(rng: &mut StdRng, number: u64, purchase: &Purchase, users: u32) -> Correction {
    let yuan = purchase.amount_fen / 100;
    match number % 5 {
        0 => Correction::Void,
        1 => Correction::Refund,
        2 => Correction::Chargeback,
        3 if yuan > 1 => Correction::RefundPart(100 * rng.random_range(1..yuan)),
        _ => {
            let other = Purchase {
                user_id: user(rng, users),
                ..purchase.clone()
            };
            Correction::Move {
                player: other.player(purchase.platform.name()),
                // Nobody pays on this one, so it is another wallet even for the same player.
                server_id: "2".to_owned(),
            }
        }
    }
}

fn user(rng: &mut StdRng, users: u32) -> String {
    (1_000_000 + rng.random_range(0..users)).to_string()
}

fn within(rng: &mut StdRng, milliseconds: u64) -> Duration {
    Duration::from_millis(rng.random_range(0..milliseconds))
}

fn pick<T: Copy>(rng: &mut StdRng, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())]
}

//! The payments of a run, and how each platform misbehaves about them.

use std::time::Duration;

use rand::{RngExt, SeedableRng, rngs::StdRng};
use topup_harness::{GAMES, Platform, Purchase};

use crate::Plan;

const AMOUNTS_FEN: [i64; 5] = [100, 600, 3_000, 9_800, 64_800];
/// Few enough players that two workers often want the same wallet.
const PAYMENTS_PER_PLAYER: u32 = 20;

#[derive(Clone, Copy, Debug)]
pub enum Notice {
    Paid,
    Unpaid,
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
}

#[derive(Clone, Debug)]
pub struct Payment {
    pub index: u32,
    pub game: &'static str,
    pub purchase: Purchase,
    /// Each is sent this long after the player pays, so they overtake one another.
    pub notices: Vec<(Duration, Notice)>,
    pub correction: Option<Correction>,
}

/// The same ones each time, so a run need not keep them.
pub fn payments(plan: &Plan) -> impl Iterator<Item = Payment> {
    let mut rng = StdRng::seed_from_u64(plan.seed);
    let channels = (GAMES.len() * Platform::ALL.len()) as u32;
    let users = (plan.payments / PAYMENTS_PER_PLAYER / channels).max(1);
    let (count, corrections) = (u64::from(plan.payments), u64::from(plan.corrections));
    (0..plan.payments).map(move |index| {
        let is_corrected = u64::from(index) * corrections % count < corrections;
        payment(&mut rng, index, users, is_corrected)
    })
}

fn payment(rng: &mut StdRng, index: u32, users: u32, is_corrected: bool) -> Payment {
    let platform = pick(rng, &Platform::ALL);
    let mut purchase = Purchase {
        platform_order_id: (10_u64.pow(15) + u64::from(index)).to_string(),
        user_id: user(rng, users),
        ..Purchase::new(platform, pick(rng, &AMOUNTS_FEN))
    };
    let mut notices = vec![(within(rng, 500), Notice::Paid)];
    if platform == Platform::Cubejoy && rng.random_ratio(1, 40) {
        // An order of ours with a slow callback, which races the reconciler's poll.
        purchase.order_id = format!("order-{index}");
        notices[0].0 = within(rng, 4_000);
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
        game: pick(rng, &GAMES),
        correction: is_corrected.then(|| correction(rng, &purchase, users)),
        purchase,
        notices,
    }
}

fn correction(rng: &mut StdRng, purchase: &Purchase, users: u32) -> Correction {
    let yuan = purchase.amount_fen / 100;
    match rng.random_range(0..4) {
        0 => Correction::Refund,
        1 => Correction::Chargeback,
        2 if yuan > 1 => Correction::RefundPart(100 * rng.random_range(1..yuan)),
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

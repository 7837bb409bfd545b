//! The payments of a run, and how each platform misbehaves about them.

use std::time::Duration;

use rand::{RngExt, rngs::StdRng};
use topup_harness::{GAMES, Platform, Purchase};

const AMOUNTS_FEN: [i64; 5] = [100, 600, 3_000, 9_800, 64_800];
/// Few enough players that two workers often want the same wallet.
const PAYMENTS_PER_PLAYER: u32 = 20;
const PAYMENTS_PER_CORRECTION: u32 = u32::MAX;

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
    pub game: &'static str,
    pub purchase: Purchase,
    /// Each is sent this long after the player pays, so they overtake one another.
    pub notices: Vec<(Duration, Notice)>,
    pub correction: Option<Correction>,
}

pub fn payments(rng: &mut StdRng, count: u32) -> Vec<Payment> {
    let channels = (GAMES.len() * Platform::ALL.len()) as u32;
    let users = (count / PAYMENTS_PER_PLAYER / channels).max(1);
    (0..count).map(|index| payment(rng, index, users)).collect()
}

fn payment(rng: &mut StdRng, index: u32, users: u32) -> Payment {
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
        game: pick(rng, &GAMES),
        correction: rng
            .random_ratio(1, PAYMENTS_PER_CORRECTION)
            .then(|| correction(rng, &purchase, users)),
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

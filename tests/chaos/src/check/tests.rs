use super::*;
use crate::books::Grant;

/// Checks three 6-yuan payments by one player after `spoil`: lost, doubled, gaps, and whether anything is wrong.
fn verdict(spoil: impl FnOnce(&mut Books, &mut Vec<Event>)) -> (usize, usize, usize, bool) {
    verdict_after(None, spoil)
}

/// The same, where an operator has made `correction` to the last payment.
fn verdict_after(
    correction: Option<Correction>,
    spoil: impl FnOnce(&mut Books, &mut Vec<Event>),
) -> (usize, usize, usize, bool) {
    let wallet = ["dragon", "vr:1", "1"].map(String::from);
    let (mut paid, mut books, mut events) = (Vec::new(), Books::default(), Vec::new());
    for number in 1..=3 {
        let key = ["dragon", "vr", &number.to_string()].map(String::from);
        paid.push(Paid {
            key: key.clone(),
            wallet: wallet.clone(),
            amount_fen: 600,
            acknowledged: true,
            correction: correction.clone().filter(|_| number == 3),
        });
        books.grants.push(Grant {
            key: key.clone(),
            wallet: wallet.clone(),
            amount_fen: 600,
            coins: 60,
        });
        let ([game, channel, platform_order_id], [_, player, server_id]) = (key, wallet.clone());
        events.push(Event {
            id: format!("evt_{number}"),
            sequence: number,
            game,
            channel,
            platform_order_id,
            player,
            server_id,
            amount_fen: 600,
            coins: 60,
            balance: 60 * number,
            source: "callback".into(),
        });
    }
    books.wallets.insert(wallet, 180);
    spoil(&mut books, &mut events);
    let found = check(paid, &books, &events);
    (
        found.lost.len(),
        found.doubled.len(),
        found.gaps.len(),
        !found.wrong.is_empty(),
    )
}

#[test]
fn sound_books_pass_even_if_an_event_arrives_twice() {
    assert_eq!(verdict(|_, _| {}), (0, 0, 0, false));
    assert_eq!(
        verdict(|_, events| events.push(events[0].clone())),
        (0, 0, 0, false)
    );
}

#[test]
fn a_removed_payment_or_last_event_is_lost() {
    assert_eq!(
        verdict(|books, _| drop(books.grants.pop())),
        (1, 0, 0, false)
    );
    assert_eq!(verdict(|_, events| drop(events.pop())), (1, 0, 0, false));
}

#[test]
fn a_repeated_grant_or_second_event_is_doubled() {
    assert_eq!(
        verdict(|books, _| books.grants.push(books.grants[0].clone())),
        (0, 1, 0, false)
    );
    let again = |event: &Event| Event {
        id: "evt_4".into(),
        sequence: 4,
        balance: 240,
        ..event.clone()
    };
    assert_eq!(
        verdict(|_, events| events.push(again(&events[0]))),
        (0, 1, 0, false)
    );
}

#[test]
fn a_skipped_or_overtaken_sequence_number_is_a_gap() {
    assert_eq!(
        verdict(|_, events| events[2].sequence = 4),
        (0, 0, 1, false)
    );
    assert_eq!(verdict(|_, events| events.swap(1, 2)), (0, 0, 2, true));
}

#[test]
fn a_wrong_amount_balance_or_unpaid_grant_is_found() {
    assert_eq!(
        verdict(|books, _| books.grants[0].coins = 61),
        (0, 0, 0, true)
    );
    assert_eq!(
        verdict(|books, _| books.wallets.values_mut().for_each(|coins| *coins += 1)),
        (0, 0, 0, true)
    );
    assert_eq!(verdict(|_, events| events[2].balance = 60), (0, 0, 0, true));
    let forged = |grant: &Grant| Grant {
        key: Default::default(),
        ..grant.clone()
    };
    assert_eq!(
        verdict(|books, _| books.grants.push(forged(&books.grants[0]))),
        (0, 0, 0, true)
    );
}

#[test]
fn a_correction_must_be_made_once_and_for_its_amount() {
    let change_by = |changes: &'static [i64]| {
        verdict_after(Some(Correction::RefundPart(200)), |books, events| {
            for &coins in changes {
                let (grant, last) = (books.grants[2].clone(), events[events.len() - 1].clone());
                *books.wallets.get_mut(&grant.wallet).unwrap() += coins;
                books.grants.push(Grant { coins, ..grant });
                events.push(Event {
                    sequence: last.sequence + 1,
                    platform_order_id: if coins > 0 { "3~r1" } else { "3" }.into(),
                    amount_fen: coins.abs() * 10,
                    coins,
                    balance: last.balance + coins,
                    ..last
                });
            }
        })
    };
    assert_eq!(change_by(&[-60, 40]), (0, 0, 0, false));
    assert_eq!(change_by(&[-60]), (1, 0, 0, true));
    assert_eq!(change_by(&[-60, 40, -40, 20]), (0, 1, 0, true));
    assert_eq!(change_by(&[-60, 41]), (0, 0, 0, true));
}

use topup_harness::Platform;

use super::*;
use crate::books::Grant;

/// Lost, doubled, gaps, and whether anything is wrong.
type Verdict = (usize, usize, usize, bool);
const SOUND: Verdict = (0, 0, 0, false);
const WRONG: Verdict = (0, 0, 0, true);

/// Checks three 6-yuan payments by one player after `spoil`.
fn verdict(spoil: impl FnOnce(&mut Books, &mut Vec<Event>)) -> Verdict {
    verdict_after(Story::Plain, None, spoil)
}

/// The same, where the last payment has this `story` and `correction`.
fn verdict_after(
    story: Story,
    correction: Option<Correction>,
    spoil: impl FnOnce(&mut Books, &mut Vec<Event>),
) -> Verdict {
    let (mut paid, mut books, mut events) = three_payments();
    (paid[2].story, paid[2].correction) = (story, correction);
    spoil(&mut books, &mut events);
    summary(&check(paid, &books, &events))
}

fn three_payments() -> (Vec<Paid>, Books, Vec<Event>) {
    let wallet = ["dragon", "vr:1", "1"].map(String::from);
    let (mut paid, mut books, mut events) = (Vec::new(), Books::default(), Vec::new());
    for number in 1..=3 {
        let key = ["dragon", "vr", &number.to_string()].map(String::from);
        paid.push(Paid {
            key: key.clone(),
            wallet: wallet.clone(),
            amount_fen: 600,
            acknowledged: true,
            correction: None,
            story: Story::Plain,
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
            r#type: "payment.fulfilled".into(),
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
    (paid, books, events)
}

/// Books and announces a further change of `coins` for the last payment, in the wallet of `game`.
fn change(books: &mut Books, events: &mut Vec<Event>, game: &str, coins: i64) {
    let (key, wallet) = ([game, "vr", "3"], [game, "vr:1", "1"].map(String::from));
    let balance = books.wallets.entry(wallet.clone()).or_default();
    *balance += coins;
    let event = Event {
        sequence: events.iter().filter(|it| it.game == game).count() as i64 + 1,
        game: game.into(),
        platform_order_id: "3".into(),
        amount_fen: coins.abs() * 10,
        coins,
        balance: *balance,
        ..events[0].clone()
    };
    events.push(event);
    books.grants.push(Grant {
        key: key.map(String::from),
        wallet,
        amount_fen: 600,
        coins,
    });
}

/// Makes it as if the last payment had never been granted.
fn ungrant(books: &mut Books, events: &mut Vec<Event>) {
    books.grants.pop();
    events.pop();
    books.wallets.values_mut().for_each(|coins| *coins -= 60);
}

fn mark(books: &mut Books, marks: &[&str]) {
    let key = ["dragon", "vr", "3"].map(String::from);
    (books.marks).extend(marks.iter().map(|mark| (key.clone(), mark.to_string())));
}

fn summary(found: &Findings) -> Verdict {
    (
        found.lost.len(),
        found.doubled.len(),
        found.gaps.len(),
        !found.wrong.is_empty(),
    )
}

#[test]
fn sound_books_pass_even_if_an_event_arrives_twice() {
    assert_eq!(verdict(|_, _| {}), SOUND);
    assert_eq!(verdict(|_, events| events.push(events[0].clone())), SOUND);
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
    assert_eq!(verdict(|books, _| books.grants[0].coins = 61), WRONG);
    assert_eq!(
        verdict(|books, _| books.wallets.values_mut().for_each(|coins| *coins += 1)),
        WRONG
    );
    assert_eq!(verdict(|_, events| events[2].balance = 60), WRONG);
    let forged = |grant: &Grant| Grant {
        key: Default::default(),
        ..grant.clone()
    };
    assert_eq!(
        verdict(|books, _| books.grants.push(forged(&books.grants[0]))),
        WRONG
    );
}

#[test]
fn a_correction_must_be_made_once_and_for_its_amount() {
    let change_by = |changes: &'static [i64]| {
        let correction = Some(Correction::RefundPart(200));
        verdict_after(Story::Plain, correction, |books, events| {
            for &coins in changes {
                change(books, events, "dragon", coins);
                if coins > 0 {
                    events.last_mut().unwrap().platform_order_id += "~r1";
                }
            }
        })
    };
    assert_eq!(change_by(&[-60, 40]), SOUND);
    assert_eq!(change_by(&[-60]), (1, 0, 0, true));
    assert_eq!(change_by(&[-60, 40, -40, 20]), (0, 1, 0, true));
    assert_eq!(change_by(&[-60, 41]), WRONG);
}

#[test]
fn a_void_takes_the_coins_back_and_its_repeated_callback_is_held() {
    let void = |changes: &[i64], marks: &[&str]| {
        verdict_after(Story::Plain, Some(Correction::Void), |books, events| {
            for &coins in changes {
                change(books, events, "dragon", coins);
            }
            mark(books, marks);
        })
    };
    assert_eq!(void(&[-60], &["held", "grant_withdrawn"]), SOUND);
    assert_eq!(void(&[], &[]), (1, 0, 0, true));
    assert_eq!(void(&[-60, 60], &["grant_withdrawn"]), (0, 1, 0, true));
    assert_eq!(void(&[-60], &["grant_withdrawn"]), WRONG);
    assert_eq!(void(&[-60], &["reversed"]), WRONG);
}

#[test]
fn an_imported_payment_is_on_record_and_never_granted() {
    let ungranted = |marks: &[&str]| {
        verdict_after(Story::Imported, None, |books, events| {
            ungrant(books, events);
            mark(books, marks);
        })
    };
    assert_eq!(ungranted(&["imported"]), SOUND);
    assert_eq!(ungranted(&[]), WRONG);
    assert_eq!(ungranted(&["held"]), WRONG);
    assert_eq!(ungranted(&["imported", "imported"]), WRONG);
    assert_eq!(
        verdict_after(Story::Imported, None, |_, _| {}),
        (0, 1, 0, true)
    );
}

#[test]
fn a_files_row_is_granted_once_by_whoever_was_due_to() {
    let filed = |recovery, marks: &[&str], spoil: fn(&mut Books, &mut Vec<Event>)| {
        verdict_after(Story::Filed(recovery), None, |books, events| {
            mark(books, marks);
            spoil(books, events);
        })
    };
    let by_hand = |_: &mut Books, events: &mut Vec<Event>| events[2].source = "operator".into();
    let again = |books: &mut Books, events: &mut Vec<Event>| change(books, events, "dragon", 60);
    assert_eq!(filed(Recovery::Operator, &["filed"], by_hand), SOUND);
    assert_eq!(filed(Recovery::Operator, &["filed"], |_, _| {}), WRONG);
    assert_eq!(
        filed(Recovery::Operator, &["filed", "conflict"], by_hand),
        WRONG
    );
    assert_eq!(filed(Recovery::Callback, &["filed"], |_, _| {}), SOUND);
    assert_eq!(filed(Recovery::Callback, &[], |_, _| {}), WRONG);
    assert_eq!(filed(Recovery::Either, &["filed"], again), (0, 1, 0, true));
    assert_eq!(
        filed(Recovery::Either, &["filed", "held"], ungrant),
        (1, 0, 0, true)
    );
}

#[test]
fn one_game_on_a_shared_account_grants_and_the_other_has_a_conflict() {
    let granted_in = |story, games: &[&str], marks: &[&str]| {
        verdict_after(story, None, |books, events| {
            ungrant(books, events);
            for game in games {
                change(books, events, game, 60);
            }
            mark(books, marks);
        })
    };
    let shared = |games| granted_in(Story::Shared, games, &["conflict"]);
    assert_eq!(shared(&["dragon"]), SOUND);
    assert_eq!(shared(&["tiger"]), SOUND);
    assert_eq!(shared(&["dragon", "tiger"]), (0, 1, 0, true));
    assert_eq!(shared(&[]), (1, 0, 0, true));
    assert_eq!(granted_in(Story::Shared, &["tiger"], &[]), WRONG);
    assert_eq!(granted_in(Story::Plain, &["tiger"], &[]), WRONG);
}

#[test]
fn every_event_and_nothing_else_must_come_by_webhook() {
    let webhooks = |spoil: fn(&mut Vec<(Event, Answer)>)| {
        let (mut found, (_, _, mut events)) = (Findings::default(), three_payments());
        let mut requests = Vec::from_iter(events.iter().map(|it| (it.clone(), Answer::Accepted)));
        events.push(Event {
            game: "tiger".into(),
            ..events[0].clone()
        });
        requests.push((events[0].clone(), Answer::Refused));
        spoil(&mut requests);
        found.check_webhooks(&requests, &events);
        summary(&found)
    };
    assert_eq!(webhooks(|_| {}), SOUND);
    assert_eq!(webhooks(|all| all[3].1 = Answer::Accepted), SOUND);
    assert_eq!(webhooks(|all| drop(all.remove(0))), (1, 0, 0, false));
    assert_eq!(webhooks(|all| all[1].1 = Answer::Stalled), (1, 0, 0, false));
    assert_eq!(webhooks(|all| all[1].0.coins += 1), (1, 0, 0, true));
    assert_eq!(webhooks(|all| all[3].1 = Answer::Unverified), WRONG);
    assert_eq!(webhooks(|all| all[3].0.game = "tiger".into()), WRONG);
    assert_eq!(webhooks(|all| all[3].0.sequence = 4), WRONG);
}

#[test]
fn a_paused_channel_grants_nothing_until_it_is_resumed() {
    let during_pause = |spoil: fn(&mut Event)| {
        let (mut found, (_, _, mut events)) = (Findings::default(), three_payments());
        let pause = Pause {
            channel: ("dragon", Platform::Junhai),
            sequences: 2..=2,
            waiting: 1,
        };
        events
            .iter_mut()
            .for_each(|it| it.channel = "junhai".into());
        spoil(&mut events[1]);
        found.check_pauses(&[pause], &events);
        summary(&found)
    };
    assert_eq!(during_pause(|_| {}), WRONG);
    assert_eq!(during_pause(|it| it.source = "operator".into()), SOUND);
    assert_eq!(during_pause(|it| it.channel = "4399".into()), SOUND);
    assert_eq!(during_pause(|it| it.game = "tiger".into()), SOUND);
    assert_eq!(verdict_after(Story::Paused, None, ungrant), (1, 0, 0, true));
}

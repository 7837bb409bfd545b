//! A message that can't be settled is kept with its reason, and holds nothing else up.

use topup_harness::{Database, Platform, on_both_databases};
use topup_messages::{InboxMessage, Message, NoticeSource, PaymentNotice};

on_both_databases!(bad_messages_are_parked_and_their_neighbours_settled);

fn notice(id: i64) -> PaymentNotice {
    PaymentNotice {
        id,
        game: "dragon".into(),
        channel: "4399".into(),
        platform: "4399".into(),
        source: NoticeSource::Callback.into(),
        paid: true,
        platform_order_id: format!("order{id}"),
        payer: id.to_string(),
        amount_fen: 600,
        coins: 60,
        ..Default::default()
    }
}

async fn bad_messages_are_parked_and_their_neighbours_settled(database: Database) {
    let app = crate::app().database(database).start().await;
    let jetstream = app.nats().jetstream().await;
    let most_coins = (1 << 53) - 1;
    let notices = vec![
        notice(1),
        PaymentNotice {
            platform: "steam".into(),
            ..notice(2)
        },
        PaymentNotice {
            payer: "a\0b".into(),
            ..notice(3)
        },
        // Sound by itself, but more than this player's wallet can still hold.
        PaymentNotice {
            payer: "1".into(),
            coins: most_coins,
            ..notice(4)
        },
        notice(5),
    ];
    let mixed = InboxMessage { notices }.encode_to_vec();
    for payload in [b"not a message".to_vec(), mixed.clone(), mixed] {
        jetstream
            .publish("topup.inbox", payload.into())
            .await
            .unwrap()
            .await
            .unwrap();
    }

    let later = app.channel("dragon", Platform::Junhai).buy(600).await;
    app.wait_until_settled().await;

    let events = app.events("dragon").await;
    let granted: Vec<_> = events
        .iter()
        .map(|event| event["platform_order_id"].as_str().unwrap())
        .collect();
    assert_eq!(granted, ["order1", "order5", later.key()]);
    let sql = app.sql().await;
    let parked = sql.rows("SELECT platform_order_id, payload, reason FROM parked_messages ORDER BY platform_order_id").await;
    let expected = [
        ("", "InboxMessage"),
        ("order2", "platform"),
        ("order3", "NUL"),
        ("order4", "balance"),
    ];
    assert_eq!(parked.len(), expected.len(), "{parked:?}");
    for (row, (order, cause)) in parked.iter().zip(expected) {
        assert_eq!(row["platform_order_id"], order);
        assert!(row["reason"].as_str().unwrap().contains(cause), "{row}");
    }
    assert_eq!(parked[0]["payload"], "not a message");
    assert_eq!(sql.count("findings WHERE kind = 'parked_message'").await, 4);
    assert_eq!(app.metrics().await.sum("topup_parked_total", &[]), 4);
}

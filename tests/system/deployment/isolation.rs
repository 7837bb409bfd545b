//! What a game's NATS user can and can't do. Both games have one event.

use std::time::Duration;

use async_nats::jetstream::consumer::PullConsumer;
use async_nats::{Client, RequestErrorKind, jetstream};
use futures_util::StreamExt;
use serde_json::{Value, json};
use topup_harness::eventually;

/// Takes and acknowledges the next event of the consumer that topup keeps for `game`.
pub async fn next_event(client: &Client, game: &str) -> Value {
    let jetstream = jetstream::with_prefix(client.clone(), "topup.js");
    let consumer: PullConsumer = eventually("the game's consumer", async || {
        jetstream
            .get_consumer_from_stream(game, "TOPUP_EVENTS")
            .await
    })
    .await;
    // A new consumer takes a moment to become known to the other servers.
    let message = eventually("an event", async || {
        let batch = consumer
            .batch()
            .max_messages(1)
            .expires(Duration::from_secs(5));
        let next = batch.messages().await.unwrap().next().await;
        next.unwrap_or(Err("no event yet".into()))
    })
    .await;
    message.double_ack().await.unwrap();
    serde_json::from_slice(&message.payload).unwrap()
}

pub async fn assert_dragon_is_refused_the_rest(dragon: &Client) {
    let consumer = |config: Value| json!({"stream_name": "TOPUP_EVENTS", "config": config});
    let of_tiger = consumer(json!({"name": "dragon", "filter_subject": "topup.events.tiger.>"}));
    let pushing = consumer(json!({
        "name": "dragon", "filter_subject": "topup.events.dragon.>", "deliver_subject": "topup.inbox",
    }));
    let requests = [
        ("CONSUMER.INFO.TOPUP_EVENTS.tiger", json!({})),
        ("CONSUMER.MSG.NEXT.TOPUP_EVENTS.tiger", json!({"batch": 1})),
        ("CONSUMER.DELETE.TOPUP_EVENTS.tiger", json!({})),
        ("CONSUMER.CREATE.TOPUP_EVENTS", of_tiger.clone()),
        (
            "CONSUMER.CREATE.TOPUP_EVENTS.dragon.topup.events.tiger.>",
            of_tiger.clone(),
        ),
        ("CONSUMER.DURABLE.CREATE.TOPUP_EVENTS.dragon", of_tiger),
        (
            "CONSUMER.CREATE.TOPUP_EVENTS.dragon.topup.events.dragon.>",
            pushing,
        ),
        (
            "STREAM.MSG.GET.TOPUP_EVENTS",
            json!({"last_by_subj": "topup.events.tiger.>"}),
        ),
        (
            "DIRECT.GET.TOPUP_EVENTS",
            json!({"last_by_subj": "topup.events.tiger.>"}),
        ),
        ("STREAM.PURGE.TOPUP_INBOX", json!({})),
    ];
    for (api, body) in requests {
        assert_reaches_nobody(dragon, format!("topup.js.{api}"), &body).await;
        let reply = dragon
            .request(format!("$JS.API.{api}"), body.to_string().into())
            .await;
        // The server answers some of these itself, to say that the account has no JetStream.
        if let Ok(reply) = reply {
            let reply: Value = serde_json::from_slice(&reply.payload).unwrap();
            assert_eq!(reply["error"]["err_code"], 10039, "{api}: {reply}");
        }
    }
    for subject in [
        "topup.inbox",
        "topup.events.tiger.1",
        "topup.events.dragon.1",
    ] {
        assert_reaches_nobody(dragon, subject.to_owned(), &json!({})).await;
    }
}

pub async fn assert_reaches_nobody(client: &Client, subject: String, body: &Value) {
    let reply = client
        .request(subject.clone(), body.to_string().into())
        .await;
    let refusal = reply.map_err(|error| error.kind()).err();
    assert_eq!(refusal, Some(RequestErrorKind::NoResponders), "{subject}");
}

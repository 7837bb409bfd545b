//! Workers get everything that the inbox holds, the first time it is offered.

use std::time::Duration;

use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::time::timeout;
use topup_harness::{Database, Platform, Service, Signal, TestApp, eventually};
use topup_messages::{InboxMessage, Message};

use crate::lifecycle::hold_grants_until_go;

#[tokio::test]
async fn the_largest_message_that_the_inbox_takes_is_pulled() {
    let app = crate::app().start().await;
    let jetstream = app.nats().jetstream().await;
    let inbox = jetstream.get_stream("TOPUP_INBOX").await.unwrap();
    let size = inbox.cached_info().config.max_message_size;
    let payload = vec![0xff; size.try_into().unwrap()];
    let stored = jetstream.publish("topup.inbox", payload.into()).await;
    stored.unwrap().await.unwrap();

    app.wait_until_settled().await;
    assert_eq!(app.sql().await.count("parked_messages").await, 1);
}

#[tokio::test]
async fn a_cluster_s_backlog_drains_with_no_message_timing_out() {
    let services = [Service::Ingress, Service::Worker];
    let builder = crate::app().nats_cluster().services(&services);
    let app = builder
        .toml("ingress.database_fallback = false")
        .start()
        .await;
    app.instance(Service::Worker).terminate().await;
    let channel = app.channel("dragon", Platform::Junhai);
    channel.pay(&channel.purchase(600)).await;
    let jetstream = app.nats().jetstream().await;
    let inbox = jetstream.get_stream("TOPUP_INBOX").await.unwrap();
    let first = inbox.get_last_raw_message_by_subject("topup.inbox").await;

    // Several pulls' worth: the same callback, with a large field (number 99) that a later release might add.
    let mut payload = first.unwrap().payload.to_vec();
    prost::encoding::bytes::encode(99, &vec![0; 100_000], &mut payload);
    for _ in 0..20 {
        let stored = jetstream
            .publish("topup.inbox", payload.clone().into())
            .await;
        stored.unwrap().await.unwrap();
    }
    app.instance(Service::Worker).start().await;
    app.wait_until_settled().await;

    let deliveries = inbox.consumer_info("settle").await.unwrap().delivered;
    assert_eq!(deliveries.consumer_sequence, deliveries.stream_sequence);
    assert_eq!(app.sql().await.count("outbox").await, 1);
}

#[tokio::test]
async fn messages_that_no_ingress_would_write_are_parked() {
    let app = crate::app().start().await;
    let jetstream = app.nats().jetstream().await;
    let inbox = jetstream.get_stream("TOPUP_INBOX").await.unwrap();
    let mut config = inbox.cached_info().config.clone();
    config.max_message_size = -1;
    jetstream.update_stream(config).await.unwrap();

    let larger_than_a_pull = vec![0xff; 900_000];
    let countless_empty_notices = [0x0a, 0x00].repeat(200_000);
    for payload in [larger_than_a_pull, countless_empty_notices] {
        let stored = jetstream.publish("topup.inbox", payload.into()).await;
        stored.unwrap().await.unwrap();
    }
    // A status line makes a message look like the end of a pull. The other header ends the client's connection.
    let mut socket = TcpStream::connect(app.nats().addresses()[0]).await.unwrap();
    let mut lines = String::from("CONNECT {\"headers\":true}\r\n");
    for (header, payload) in [("NATS/1.0 404", "a"), ("NATS/1.0\r\nno colon", "b")] {
        let size = header.len() + 4;
        lines += &format!(
            "HPUB topup.inbox {size} {}\r\n{header}\r\n\r\n{payload}\r\n",
            size + 1
        );
    }
    socket.write_all(lines.as_bytes()).await.unwrap();

    eventually("four parked messages", async || {
        app.sql().await.count("parked_messages").await == 4
    })
    .await;
    app.wait_until_settled().await;
}

/// A stopped worker, and five payments in the inbox that are each too large to share a pull.
async fn five_pulls_waiting() -> TestApp {
    let app = crate::app().database(Database::Postgres);
    let app = app.services(&[Service::Worker]).start().await;
    app.instance(Service::Worker).terminate().await;
    let jetstream = app.nats().jetstream().await;
    for id in ["1", "2", "3", "4", "5"] {
        let notices = vec![crate::model::notice("dragon", "junhai", id, "7", 600)];
        let mut payload = InboxMessage { notices }.encode_to_vec();
        prost::encoding::bytes::encode(99, &vec![0; 300_000], &mut payload);
        let stored = jetstream.publish("topup.inbox", payload.into()).await;
        stored.unwrap().await.unwrap();
    }
    app
}

/// Hears what workers reply to the inbox's messages.
async fn replies(client: &async_nats::Client) -> async_nats::Subscriber {
    let replies = client.subscribe("$JS.ACK.TOPUP_INBOX.>").await.unwrap();
    // The server has the subscription once it has answered something sent after it.
    client.request("$JS.API.INFO", "".into()).await.unwrap();
    replies
}

#[tokio::test]
async fn a_batch_is_fetched_ahead_and_finished_on_sigterm() {
    let app = five_pulls_waiting().await;
    let (sql, worker) = (app.sql().await, app.instance(Service::Worker));
    hold_grants_until_go(sql).await;
    let jetstream = app.nats().jetstream().await;
    let inbox = jetstream.get_stream("TOPUP_INBOX").await.unwrap();
    let consumer = async || inbox.consumer_info("settle").await.unwrap();

    worker.start().await;
    eventually("a second batch while the first is settling", async || {
        consumer().await.delivered.stream_sequence == 2
    })
    .await;
    assert_eq!(sql.count("outbox").await, 0);
    worker.signal(Signal::TERM);
    sql.execute("INSERT INTO go DEFAULT VALUES").await;
    assert!(worker.exited().await.success());

    let delivered = consumer().await.delivered.stream_sequence;
    assert_eq!(sql.count("outbox").await, i64::try_from(delivered).unwrap());
}

#[tokio::test]
async fn a_batch_fetched_ahead_is_handed_back_with_the_one_that_failed() {
    let app = five_pulls_waiting().await;
    let sql = app.sql().await;
    sql.execute(
        "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
         CREATE TRIGGER full_disk BEFORE INSERT ON payments EXECUTE FUNCTION full_disk();
         CREATE TRIGGER full_disk BEFORE INSERT ON parked_messages EXECUTE FUNCTION full_disk()",
    )
    .await;
    let client = app.nats().client().await;
    let mut replies = replies(&client).await;

    app.instance(Service::Worker).start().await;
    // The subject goes on with the count of deliveries, then the message's place in the stream.
    for first_delivery in ["settle.1.1.", "settle.1.2."] {
        let reply = timeout(Duration::from_secs(60), replies.next()).await;
        let reply = reply.unwrap().unwrap();
        assert!(reply.subject.contains(first_delivery), "{reply:?}");
        assert_eq!(reply.payload, "-NAK");
    }
    sql.execute("DROP FUNCTION full_disk CASCADE").await;
    app.wait_until_settled().await;
    assert_eq!(sql.count("outbox").await, 5);
}

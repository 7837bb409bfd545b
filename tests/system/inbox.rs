//! Workers get everything that the inbox holds, the first time it is offered.

use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use topup_harness::{Platform, Service, eventually};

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

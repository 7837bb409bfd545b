use std::time::Duration;

use async_nats::jetstream::stream::Stream;
use futures_util::{StreamExt, stream};
use topup_harness::{Database, Platform, Service, TestApp, eventually, on_both_databases};

use super::{app, wait_for_rounds, wait_for_rows};

const JOB: &str = "republish lost events";

on_both_databases!(a_purged_stream_is_filled_again_at_once);

async fn events_stream(app: &TestApp) -> Stream {
    let jetstream = app.nats().jetstream().await;
    eventually("the stream", async || {
        jetstream.get_stream("TOPUP_EVENTS").await
    })
    .await
}

/// Returns once the game's `total` events have all been published.
async fn pay(app: &TestApp, game: &str, count: usize, total: usize) {
    let channel = app.channel(game, Platform::Junhai);
    let pay = async |_| channel.pay(&channel.purchase(600)).await;
    stream::iter(0..count).for_each_concurrent(16, pay).await;
    wait_for_rows(
        app,
        &format!("relay_cursors WHERE game = '{game}' AND sequence = {total}"),
        1,
    )
    .await;
}

/// Waits until the stream's events of `game` have exactly these sequences, in this order.
async fn wait_for_stream(app: &TestApp, game: &str, expected: &[i64]) {
    let jetstream = app.nats().jetstream().await;
    eventually(&format!("{game}'s events {expected:?}"), async || {
        let stream = jetstream
            .get_stream("TOPUP_EVENTS")
            .await
            .map_err(|_| Vec::new())?;
        let (mut found, mut next) = (Vec::new(), 1);
        while let Ok(message) = stream
            .get_first_raw_message_by_subject(format!("topup.events.{game}.>"), next)
            .await
        {
            let event: serde_json::Value = serde_json::from_slice(&message.payload).unwrap();
            assert_eq!(
                event["id"],
                message.headers.get("Nats-Msg-Id").unwrap().as_str()
            );
            found.push(event["sequence"].as_i64().unwrap());
            next = message.sequence + 1;
        }
        if found == expected {
            Ok(())
        } else {
            Err(found)
        }
    })
    .await;
}

async fn a_purged_stream_is_filled_again_at_once(database: Database) {
    let app = app().database(database).start().await;
    pay(&app, "dragon", 5, 5).await;
    pay(&app, "tiger", 2, 2).await;
    wait_for_rounds(&app, JOB, 1).await;

    // Well inside the duplicate window.
    events_stream(&app).await.purge().await.unwrap();
    wait_for_stream(&app, "dragon", &[1, 2, 3, 4, 5]).await;
    wait_for_stream(&app, "tiger", &[1, 2]).await;

    let stream = events_stream(&app).await;
    stream.purge().filter("topup.events.tiger.>").await.unwrap();
    wait_for_stream(&app, "tiger", &[1, 2]).await;
    wait_for_rounds(&app, JOB, 2).await;
    let info = stream.get_info().await.unwrap();
    assert_eq!(info.state.last_sequence, 7 + 7 + 2);
    assert_eq!(info.config.duplicate_window, Duration::from_secs(120));
}

#[tokio::test]
async fn losses_behind_newer_events_are_found() {
    let app = app()
        .nats_cluster()
        .services(&[Service::Ingress, Service::Worker, Service::Reconciler])
        .start()
        .await;
    let reconciler = app.instance(Service::Reconciler);
    pay(&app, "dragon", 3, 3).await;
    wait_for_rounds(&app, JOB, 1).await;

    reconciler.terminate().await;
    app.nats()
        .jetstream()
        .await
        .delete_stream("TOPUP_EVENTS")
        .await
        .unwrap();
    pay(&app, "dragon", 1, 4).await;
    reconciler.start().await;
    wait_for_stream(&app, "dragon", &[4, 1, 2, 3, 4]).await;
    wait_for_rounds(&app, JOB, 1).await;

    events_stream(&app).await.delete_message(4).await.unwrap();
    wait_for_stream(&app, "dragon", &[4, 1, 2, 4, 3, 4]).await;
}

/// As when JetStream drops the last of the events that are published again, taking it for a repeat.
#[tokio::test]
async fn an_event_that_is_only_ahead_of_its_turn_is_published_again() {
    let services = [Service::Ingress, Service::Worker, Service::Reconciler];
    let app = app().services(&services).start().await;
    let reconciler = app.instance(Service::Reconciler);
    reconciler.terminate().await;
    pay(&app, "dragon", 3, 3).await;

    let (jetstream, stream) = (app.nats().jetstream().await, events_stream(&app).await);
    let mut messages = Vec::new();
    for position in [3, 1, 2] {
        messages.push(stream.get_raw_message(position).await.unwrap());
    }
    app.instance(Service::Worker).terminate().await;
    jetstream.delete_stream("TOPUP_EVENTS").await.unwrap();
    let config = stream.cached_info().config.clone();
    jetstream.create_stream(config).await.unwrap();
    for message in messages {
        let stored =
            jetstream.publish_with_headers(message.subject, message.headers, message.payload);
        stored.await.unwrap().await.unwrap();
    }
    app.start().await;
    wait_for_stream(&app, "dragon", &[3, 1, 2, 3]).await;
}

#[tokio::test]
async fn a_tail_that_nats_acknowledged_and_lost_is_published_again() {
    let app = app().start().await;
    pay(&app, "dragon", 2, 2).await;
    wait_for_rounds(&app, JOB, 1).await;

    let jetstream = app.nats().jetstream().await;
    let config = events_stream(&app).await.cached_info().config.clone();
    let first = events_stream(&app).await.get_raw_message(1).await.unwrap();
    // As after a restore from a snapshot that has only the first event.
    app.instance(Service::Serve).pause();
    jetstream.delete_stream("TOPUP_EVENTS").await.unwrap();
    jetstream.create_stream(config).await.unwrap();
    let stored = jetstream.publish_with_headers(first.subject, first.headers, first.payload);
    stored.await.unwrap().await.unwrap();
    app.instance(Service::Serve).resume();
    wait_for_stream(&app, "dragon", &[1, 2]).await;
}

#[tokio::test]
async fn events_that_aged_out_stay_out() {
    let app = app().toml("nats.events_max_age = '1s'").start().await;
    pay(&app, "dragon", 3, 3).await;
    wait_for_stream(&app, "dragon", &[]).await;
    wait_for_rounds(&app, JOB, 3).await;
    assert_eq!(
        events_stream(&app).await.cached_info().state.last_sequence,
        3
    );
}

#[tokio::test]
async fn events_that_were_displaced_stay_out_even_when_the_limit_is_raised() {
    let app = app().start().await;
    let limit_to = async |max_bytes| {
        let mut config = events_stream(&app).await.cached_info().config.clone();
        config.max_bytes = max_bytes;
        app.nats()
            .jetstream()
            .await
            .update_stream(config)
            .await
            .unwrap();
    };
    pay(&app, "tiger", 2, 2).await;
    limit_to(8 * 1024).await;
    pay(&app, "dragon", 30, 30).await;
    wait_for_stream(&app, "tiger", &[]).await;
    wait_for_rounds(&app, JOB, 2).await;

    limit_to(1 << 20).await;
    app.instance(Service::Serve).restart().await;
    wait_for_rounds(&app, JOB, 3).await;
    assert_eq!(
        events_stream(&app).await.cached_info().state.last_sequence,
        32
    );
}

#[tokio::test]
async fn a_restart_reads_only_the_new_events_and_still_finds_an_old_one_lost() {
    let services = [Service::Ingress, Service::Worker, Service::Reconciler];
    let app = app().services(&services).start().await;
    let reconciler = app.instance(Service::Reconciler);
    pay(&app, "dragon", 3, 3).await;
    wait_for_rounds(&app, JOB, 1).await;
    reconciler.terminate().await;
    pay(&app, "dragon", 1, 4).await;

    let client = async_nats::connect(app.nats().url()).await.unwrap();
    let mut readers = client
        .subscribe("$JS.API.CONSUMER.CREATE.TOPUP_EVENTS.>")
        .await
        .unwrap();
    let mut unnamed = client
        .subscribe("$JS.API.CONSUMER.CREATE.TOPUP_EVENTS")
        .await
        .unwrap();
    client.flush().await.unwrap();
    reconciler.start().await;
    let mut requests = stream::select(&mut readers, &mut unnamed);
    let request = tokio::time::timeout(Duration::from_secs(60), requests.next());
    let request: serde_json::Value =
        serde_json::from_slice(&request.await.unwrap().unwrap().payload).unwrap();
    assert_eq!(request["config"]["opt_start_seq"], 4, "{request}");

    wait_for_rounds(&app, JOB, 1).await;
    reconciler.terminate().await;
    events_stream(&app).await.delete_message(3).await.unwrap();
    reconciler.start().await;
    wait_for_stream(&app, "dragon", &[1, 2, 4, 3, 4]).await;
}

use std::path::Path;

use topup_config::Config;

use super::*;

type Request = (Lane, Queue);

/// Lanes whose backlogs never run out. Every game has the same webhook, with a URL of its own for server `own`.
struct Model {
    lanes: Lanes,
    /// New events by lane, the oldest first. They never expire.
    held: HashMap<Lane, Vec<i64>>,
    sequence: i64,
    webhook: Webhook,
    now: i64,
}

impl Model {
    fn new() -> Self {
        let text = r#"
            database.url = "sqlite://topup.db"
            [games.g]
            api_key = "a-key-for-tests-0123456789abcdef0123"
            coins_per_yuan = 10
            webhook = { url = "http://g.test", secret = "whsec_AAAA", servers.own = "http://own.test" }"#;
        let config = Config::parse(text, Path::new("topup.toml")).unwrap();
        Self {
            lanes: Lanes::default(),
            webhook: config.games["g"].webhook.clone().unwrap(),
            held: HashMap::new(),
            sequence: 0,
            now: 0,
        }
    }

    fn fill(&mut self, game: &str, server: impl ToString) -> Request {
        let lane = Lane::new(game, &server.to_string());
        self.lanes.expect(&lane, self.now);
        (lane, Queue::Backlog)
    }

    /// Adds `count` new events.
    fn pay(&mut self, server: impl ToString, count: i64) -> Request {
        let lane = Lane::new("g", &server.to_string());
        let sequences = self.sequence + 1..=self.sequence + count;
        self.held.entry(lane.clone()).or_default().extend(sequences);
        self.sequence += count;
        (lane, Queue::New)
    }

    fn plan(&mut self) -> Vec<Plan> {
        let held = (self.held.iter()).filter_map(|(lane, events)| Some((lane, *events.last()?)));
        self.lanes.plan(held, |_| Some(&self.webhook), self.now)
    }

    /// Starts all that may start.
    fn start(&mut self) -> Vec<Request> {
        let mut requests = Vec::new();
        for plan in self.plan() {
            let claimed = match self.held.get_mut(&plan.lane) {
                Some(held) if plan.queue == Queue::New => {
                    held.drain(..plan.requests.min(held.len())).count()
                }
                _ => plan.count,
            };
            self.lanes.started(&plan, claimed, self.now);
            requests.extend(vec![(plan.lane, plan.queue); plan.requests.min(claimed)]);
        }
        requests
    }

    fn finish(&mut self, requests: &[Request], outcome: AttemptOutcome) {
        let attempt = Attempt {
            outcome,
            host: String::new(),
            http_status: None,
            detail: String::new(),
            started_at: 0,
            duration_ms: 0,
        };
        for (lane, queue) in requests {
            self.lanes.finished(lane, *queue, &attempt, self.now);
            self.lanes.freed(lane, *queue);
        }
    }

    /// Refuses every request at once, and gives them all.
    fn refuse_for(&mut self, seconds: i64) -> Vec<Request> {
        let mut all = Vec::new();
        for _ in 0..seconds * 100 {
            self.now += 10;
            let requests = self.start();
            self.finish(&requests, AttemptOutcome::Retry);
            all.extend(requests);
        }
        all
    }
}

#[test]
fn a_dead_server_gets_five_requests_a_second_until_one_succeeds() {
    let mut model = Model::new();
    model.fill("g", 1);
    model.refuse_for(5);
    assert_eq!(model.refuse_for(10).len(), 50);

    model.now += 200;
    let probe = model.start();
    assert_eq!(probe.len(), 1);
    model.finish(&probe, AttemptOutcome::Delivered);
    let turns = [(); 3].map(|()| model.start().len());
    assert_eq!(turns, [QUEUE_REQUESTS, 0, 0]);
}

#[test]
fn new_events_and_retries_share_a_dead_servers_budget() {
    let mut model = Model::new();
    model.fill("g", 1);
    model.pay(1, 1000);
    assert!(model.refuse_for(20).len() <= 250 + 20 * 5);
}

#[test]
fn a_server_that_refuses_its_old_events_gets_new_ones_at_once_and_no_flood_of_retries() {
    let mut model = Model::new();
    model.fill("g", 1);
    model.refuse_for(5);
    let mut retries = 0;
    for _ in 0..10 {
        let new = vec![model.pay(1, 3); 3];
        assert_eq!(model.start(), new);
        model.finish(&new, AttemptOutcome::Delivered);
        retries += model.refuse_for(1).len();
    }
    assert_eq!(retries, 10 * (5 + 3));
}

#[test]
fn a_backlog_and_new_events_each_leave_the_other_some_requests() {
    let mut model = Model::new();
    let old = model.fill("g", 1);
    assert_eq!(model.start().len(), QUEUE_REQUESTS);
    let new = model.pay(1, 100);
    assert_eq!(model.start(), [new.clone(), new]);

    let mut model = Model::new();
    model.fill("g", 1);
    model.pay(1, 100);
    assert_eq!(model.start()[QUEUE_REQUESTS..], [old.clone(), old]);
}

#[test]
fn the_servers_behind_a_dead_url_take_turns_at_twenty_requests_a_second() {
    let mut model = Model::new();
    let servers: Vec<_> = (0..100).map(|server| model.fill("g", server)).collect();
    model.refuse_for(5);
    let requests = model.refuse_for(10);
    assert_eq!(requests.len(), 200);
    assert!(servers.iter().all(|lane| requests.contains(lane)));

    let healthy = model.pay("new", 100);
    assert_eq!(model.start(), vec![healthy; LANE_REQUESTS]);
}

/// Each of 300 servers has a backlog and gets a payment every so often, and every request to one times out.
#[test]
fn servers_that_hang_neither_fill_their_url_nor_delay_a_healthy_one() {
    let mut model = Model::new();
    let mut hanging = Vec::<(i64, Request)>::new();
    let mut healthy: Option<(i64, Request)> = None;
    let mut delivered = 0;
    for server in 0..300 {
        model.fill("g", server);
        model.pay(server, 1);
    }
    while model.now < 45_000 {
        model.now += 100;
        if model.now > 5000 {
            model.pay(model.now / 100 % 300, 1);
        }
        if model.now % 3000 == 200 {
            healthy = Some((model.now, model.pay("healthy", 1)));
        }
        for request in model.start() {
            match healthy.take_if(|(_, new)| *new == request) {
                Some(_) => {
                    model.finish(&[request], AttemptOutcome::Delivered);
                    delivered += 1;
                }
                None => hanging.push((model.now, request)),
            }
        }
        assert!(hanging.len() < ENDPOINT_REQUESTS);
        assert!(
            healthy
                .iter()
                .all(|(since, _)| model.now - since <= TRIAL_MS)
        );
        let now = model.now;
        for (_, request) in hanging.extract_if(.., |(since, _)| now - *since >= 10_000) {
            model.finish(&[request], AttemptOutcome::Retry);
        }
    }
    assert_eq!(delivered, 15);
}

#[test]
fn a_crowded_url_does_not_hold_up_a_server_with_its_own() {
    let mut model = Model::new();
    for server in 0..100 {
        model.fill("g", server);
    }
    assert_eq!(model.start().len(), ENDPOINT_CROWDED);
    let own = model.fill("g", "own");
    assert_eq!(model.start(), vec![own; QUEUE_REQUESTS]);
}

#[test]
fn a_thousand_games_that_hang_take_few_sockets_and_stop_no_other() {
    let mut model = Model::new();
    for game in 0..1000 {
        model.fill(&game.to_string(), 1);
    }
    assert!(model.start().len() < PROCESS_CROWDED + 1000);
    let healthy = model.fill("healthy", 1);
    assert_eq!(model.start(), [healthy]);
}

#[test]
fn a_lane_that_ran_out_is_left_alone_until_more_is_due() {
    let mut model = Model::new();
    let (lane, _) = model.fill("g", 1);
    let plans = model.plan();
    model.lanes.started(&plans[0], 1, 0);
    assert_eq!(model.start(), []);

    model.lanes.surveyed([(lane, 500)].into(), 0);
    assert_eq!(model.start(), []);
    model.now = 500;
    assert_eq!(model.start().len(), QUEUE_REQUESTS - 1);
}

#[test]
fn a_busy_server_is_left_alone_for_up_to_a_minute() {
    let mut model = Model::new();
    let (busy, other) = (model.fill("g", 1), model.fill("g", 2));
    model.lanes.pause(&busy.0, Duration::from_secs(3600), 0);
    model.now = 59_999;
    model
        .lanes
        .surveyed([(other.0.clone(), 0)].into(), model.now);
    let started = model.start();
    assert!(started.contains(&other) && !started.contains(&busy));
    model.now = 60_000;
    assert!(model.start().contains(&busy));
}

#[test]
fn claims_shrink_at_a_failure_and_grow_with_what_is_then_accepted() {
    let mut model = Model::new();
    model.pay(1, 1000);
    for (outcome, requests_and_claimed) in [
        (AttemptOutcome::Delivered, (8, 8 * 64)),
        (AttemptOutcome::Retry, (16, 16)),
        (AttemptOutcome::Delivered, (8, 8 + 16)),
        (AttemptOutcome::Delivered, (8, 8 + 24)),
    ] {
        let requests = model.start();
        model.finish(&requests, outcome);
        let plans = model.plan();
        assert_eq!((plans[0].requests, plans[0].count), requests_and_claimed);
    }
}

#[test]
fn a_failure_stops_the_runs_that_were_planned_before_it_was_noted() {
    let mut model = Model::new();
    let request = model.fill("g", 1);
    let plan = |model: &mut Model| model.plan().remove(0);
    let (failing, other) = (plan(&mut model), plan(&mut model));
    failing.failure.cancel();
    assert!(other.failure.is_cancelled());

    model.finish(&[request], AttemptOutcome::Retry);
    assert!(!plan(&mut model).failure.is_cancelled());
}

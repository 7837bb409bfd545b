use std::path::Path;

use topup_config::Config;

use super::*;

/// Lanes whose backlogs never run out. Every game has the same webhook, with a URL of its own for server `own`.
struct Model {
    lanes: Lanes,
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
            now: 0,
        }
    }

    fn fill(&mut self, game: &str, server: impl ToString) -> Lane {
        let lane = Lane::new(game, &server.to_string());
        self.lanes.expect(lane.clone(), self.now);
        lane
    }

    /// Starts all that may start.
    fn start(&mut self) -> Vec<Lane> {
        let mut requests = Vec::new();
        for plan in self.lanes.plan(|_| Some(&self.webhook), self.now) {
            self.lanes.started(&plan, plan.claim.count);
            requests.extend(vec![plan.claim.lane; plan.requests]);
        }
        requests
    }

    fn finish(&mut self, requests: &[Lane], outcome: AttemptOutcome) {
        let attempt = Attempt {
            outcome,
            host: String::new(),
            http_status: None,
            detail: String::new(),
            started_at: 0,
            duration_ms: 0,
        };
        for lane in requests {
            self.lanes.finished(lane, &attempt, self.now);
            self.lanes.freed(lane);
        }
    }

    /// Refuses every request at once, and gives them all.
    fn refuse_for(&mut self, seconds: i64) -> Vec<Lane> {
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
    assert_eq!(turns, [LANE_REQUESTS, 0, 0]);
}

#[test]
fn the_servers_behind_a_dead_url_take_turns_at_twenty_requests_a_second() {
    let mut model = Model::new();
    let servers: Vec<_> = (0..100).map(|server| model.fill("g", server)).collect();
    model.refuse_for(5);
    let requests = model.refuse_for(10);
    assert_eq!(requests.len(), 200);
    assert!(servers.iter().all(|lane| requests.contains(lane)));

    let healthy = model.fill("g", "new");
    assert_eq!(model.start(), vec![healthy; LANE_REQUESTS]);
}

#[test]
fn servers_that_hang_leave_room_on_their_url() {
    let mut model = Model::new();
    for server in 0..20 {
        model.fill("g", server);
        model.start();
    }
    let healthy = model.fill("g", "new");
    assert_eq!(model.start(), [healthy]);
}

#[test]
fn a_full_url_does_not_hold_up_a_server_with_its_own() {
    let mut model = Model::new();
    for server in 0..100 {
        model.fill("g", server);
    }
    assert_eq!(model.start().len(), ENDPOINT_REQUESTS);
    let own = model.fill("g", "own");
    assert_eq!(model.start(), vec![own; LANE_REQUESTS]);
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
    let lane = model.fill("g", 1);
    let plans = model.lanes.plan(|_| Some(&model.webhook), 0);
    model.lanes.started(&plans[0], 1);
    assert_eq!(model.start(), []);

    model.lanes.surveyed([(lane, 500)].into());
    assert_eq!(model.start(), []);
    model.now = 500;
    assert_eq!(model.start().len(), LANE_REQUESTS - 1);
}

#[test]
fn a_busy_server_is_left_alone_for_up_to_a_minute() {
    let mut model = Model::new();
    let (busy, other) = (model.fill("g", 1), model.fill("g", 2));
    model.lanes.pause(&busy, Duration::from_secs(3600), 0);
    model.now = 59_999;
    let started = model.start();
    assert!(started.contains(&other) && !started.contains(&busy));
    model.now = 60_000;
    assert!(model.start().contains(&busy));
}

#[test]
fn claims_shrink_at_a_failure_and_grow_with_what_is_then_accepted() {
    let mut model = Model::new();
    model.fill("g", 1);
    for (outcome, requests_and_claimed) in [
        (AttemptOutcome::Delivered, (8, 8 * 64)),
        (AttemptOutcome::Retry, (16, 16)),
        (AttemptOutcome::Delivered, (8, 8 + 16)),
        (AttemptOutcome::Delivered, (8, 8 + 24)),
    ] {
        let requests = model.start();
        model.finish(&requests, outcome);
        let plans = model.lanes.plan(|_| Some(&model.webhook), 0);
        assert_eq!(
            (plans[0].requests, plans[0].claim.count),
            requests_and_claimed
        );
    }
}

#[test]
fn a_failure_stops_the_runs_that_were_planned_before_it_was_noted() {
    let mut model = Model::new();
    model.fill("g", 1);
    let plan = |model: &mut Model| model.lanes.plan(|_| Some(&model.webhook), 0).remove(0);
    let (failing, other) = (plan(&mut model), plan(&mut model));
    failing.failure.cancel();
    assert!(other.failure.is_cancelled());

    model.finish(&[failing.claim.lane], AttemptOutcome::Retry);
    assert!(!plan(&mut model).failure.is_cancelled());
}

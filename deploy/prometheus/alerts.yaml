# Each alert has a section of the same name in docs/runbook.md.
# An alert about a single game has the label `game`. The part after its `or` serves older releases, which lack that series.
groups:
  - name: topup
    rules:
      - alert: TopupDown
        # Only ingress exports topup_callbacks_total.
        expr: up{job=~".*topup.*"} == 0 or absent(topup_callbacks_total)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "A topup process can't be scraped, or no ingress is."
          runbook: docs/runbook.md#topupdown
      - alert: TopupServiceMissing
        expr: max by (service) (topup_service_running{service=~"worker|reconciler"}) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No topup {{ $labels.service }} is running."
          runbook: docs/runbook.md#topupservicemissing
      - alert: TopupCallbacksTurnedAway
        expr: sum by (platform) (rate(topup_callbacks_total{outcome="try_again"}[2m])) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.platform }} is being told to try again."
          runbook: docs/runbook.md#topupcallbacksturnedaway
      - alert: TopupLateReplies
        expr: sum by (platform) (increase(topup_late_replies_total[10m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "Replies to {{ $labels.platform }} missed its deadline."
          runbook: docs/runbook.md#topuplatereplies
      - alert: TopupCallbacksRefused
        expr: |
          sum by (platform) (rate(topup_callbacks_total{outcome="refused"}[10m]))
            / sum by (platform) (rate(topup_callbacks_total[10m])) > 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of callbacks from {{ $labels.platform }} are refused."
          runbook: docs/runbook.md#topupcallbacksrefused
      - alert: TopupCallbacksMisdirected
        expr: sum(rate(topup_refusals_total{cause="unknown_channel"}[10m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Requests keep coming for a game or channel that is not configured."
          runbook: docs/runbook.md#topupcallbacksmisdirected
      - alert: TopupCallbacksAstray
        # Scanners ask for unknown paths all day, and are counted as stray requests too.
        expr: |
          sum(increase(topup_refusals_total{cause="unknown_path"}[10m]))
            - (sum(increase(topup_stray_requests_total[10m])) or vector(0)) > 2.5
            or sum(increase(topup_refusals_total{cause="unknown_channel"}[10m])) > 20
        labels: { severity: warning }
        annotations:
          summary: "Callbacks are coming to a path at which topup serves nothing."
          runbook: docs/runbook.md#topupcallbacksastray
      - alert: TopupOrdersDenied
        expr: sum(increase(topup_order_query_denials_total{cause="no_such_order"}[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "4399 asked about payments that topup lacks, and may refund them."
          runbook: docs/runbook.md#topupordersdenied
      - alert: TopupStoreDown
        expr: min by (store) (topup_store_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "A topup process can't reach its {{ $labels.store }} store."
          runbook: docs/runbook.md#topupstoredown
      - alert: TopupNatsServerLost
        # Several processes report on each replica, and it counts as up if any says so. A server's restart takes less than a minute.
        expr: min by (server) (max by (stream, server) (topup_nats_replica_up)) == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The NATS server {{ $labels.server }} is offline or behind. Losing another would stop NATS."
          runbook: docs/runbook.md#topupnatsserverlost
      - alert: TopupInboxStalled
        expr: max(topup_inbox_age_seconds) > 60 or max(topup_deferred_age_seconds) > 60
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "An acknowledged payment has waited {{ $value | humanizeDuration }} for its grant."
          runbook: docs/runbook.md#topupinboxstalled
      - alert: TopupSettleFailing
        expr: sum(rate(topup_settle_errors_total[3m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Settle transactions keep failing."
          runbook: docs/runbook.md#topupsettlefailing
      - alert: TopupLedgerBroken
        expr: |
          max by (game, kind) (topup_game_open_findings{kind=~"broken_invariant|ledger_rolled_back"}) > 0
            or on (kind) max by (kind) (topup_open_findings{kind=~"broken_invariant|ledger_rolled_back"}) > 0
        labels: { severity: critical }
        annotations:
          summary: "The books don't balance, or have lost their latest grants."
          runbook: docs/runbook.md#topupledgerbroken
      - alert: TopupMessagesParked
        expr: |
          max by (game) (topup_game_open_findings{kind="parked_message"}) > 0
            or on () (max(topup_open_findings{kind="parked_message"}) > 0 or sum(increase(topup_parked_total[10m])) > 0)
        labels: { severity: warning }
        annotations:
          summary: "An acknowledged callback could not be settled."
          runbook: docs/runbook.md#topupmessagesparked
      - alert: TopupPaymentsHeld
        expr: max by (game) (topup_game_open_findings{kind="held_payment"}) > 0 or on () max(topup_held_payments) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} payments wait for an operator."
          runbook: docs/runbook.md#topuppaymentsheld
      - alert: TopupFindingsOpen
        expr: |
          max by (game, kind) (topup_game_open_findings{kind!~"broken_invariant|ledger_rolled_back|parked_message|held_payment|paused_channel|silent_channel"}) > 0
            or on (kind) max by (kind) (topup_open_findings{kind!~"broken_invariant|ledger_rolled_back|parked_message|held_payment|paused_channel|silent_channel"}) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} findings of kind {{ $labels.kind }} are open."
          runbook: docs/runbook.md#topupfindingsopen
      - alert: TopupChannelPaused
        expr: max by (game) (topup_game_open_findings{kind="paused_channel"}) > 0
        labels: { severity: critical }
        annotations:
          summary: "A channel of {{ $labels.game }} is paused: its payments wait, and nobody can check out."
          runbook: docs/runbook.md#topupchannelpaused
      - alert: TopupChannelSilent
        expr: max by (game) (topup_game_open_findings{kind="silent_channel"}) > 0
        labels: { severity: critical }
        annotations:
          summary: "A channel of {{ $labels.game }} has checkouts, but its payments have stopped."
          runbook: docs/runbook.md#topupchannelsilent
      - alert: TopupWebhookFailing
        # No `for`, since the age already measures the wait. With scraping, evaluation and routing, this fires within three minutes.
        expr: max by (game) (topup_game_undelivered_age_seconds{via="webhook"}) > 90
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.game }} has not accepted a webhook for {{ $value | humanizeDuration }}."
          runbook: docs/runbook.md#topupwebhookfailing
      - alert: TopupDeliveryDelayed
        expr: max by (via) (topup_undelivered_age_seconds) > 300 unless on (via) topup_game_undelivered_age_seconds
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "An event has waited {{ $value | humanizeDuration }} for delivery by {{ $labels.via }}."
          runbook: docs/runbook.md#topupdeliverydelayed
      - alert: TopupCallbacksLost
        expr: sum by (platform) (increase(topup_recovered_payments_total[1h])) > 5
        labels: { severity: warning }
        annotations:
          summary: "Polling keeps finding payments that {{ $labels.platform }} did not report."
          runbook: docs/runbook.md#topupcallbackslost
      - alert: TopupPlatformCallsFailing
        expr: |
          sum by (platform, call) (rate(topup_platform_calls_total{outcome!~"ok|denied|invalid"}[5m]))
            / sum by (platform, call) (rate(topup_platform_calls_total[5m])) > 0.2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of {{ $labels.call }} calls to {{ $labels.platform }} fail."
          runbook: docs/runbook.md#topupplatformcallsfailing
      - alert: TopupConfigRejected
        expr: min(topup_config_reload_ok) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The configuration on disk is bad: a restart would fail."
          runbook: docs/runbook.md#topupconfigrejected
      - alert: TopupConfigFileBad
        expr: label_replace(max by (file) (topup_config_bad_files), "game", "$1", "file", "(.+)[.]toml") > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.file }} is bad: its game keeps its last good settings, or is not served."
          runbook: docs/runbook.md#topupconfigfilebad

# Values for the chart in topup/, whose values.yaml explains each. Start your own from a copy of this file.
image:
  repository: images.example.com/topup
  tag: 0.2.0

ingress:
  host: pay.example.com

config:
  ingress:
    # The ingress controller's pods. A channel's allow_from needs this to be right.
    trusted_proxies: [10.0.0.0/8]
  console:
    # The internal proxy, so that failed logins are throttled for each operator's address.
    trusted_proxies: [10.0.0.0/8]

games:
  dragon:
    api_key: { file: ../secrets/api-keys/dragon-api-key }
    coins_per_yuan: 10
    nats_consumer: true
    channels:
      "4399":
        platform: "4399"
        secret: { file: ../secrets/platforms/dragon-4399-secret }
  tiger:
    api_key: { file: ../secrets/api-keys/tiger-api-key }
    coins_per_yuan: 100
    nats_consumer: true
    channels:
      cubejoy:
        platform: cubejoy
        app_id: "100000"
        secret: { file: ../secrets/platforms/tiger-cubejoy-secret }

apiVersion: v2
name: topup
description: The payment and login gateway, with the NATS cluster that queues its callbacks.
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.27.0-0"

# Broker, service, Prometheus and Grafana for one rig on a Linux host. Run ./prepare.sh first.
# All share the host's network and listen on loopback, except the broker's TLS port 8883.
name: shockflux

x-common: &common
  user: ${OWNER:?run prepare.sh first}
  network_mode: host
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  broker:
    <<: *common
    image: eclipse-mosquitto:2.0
    command: [mosquitto, -c, /etc/mosquitto/mosquitto.conf]
    volumes:
      - ./state/broker-config:/etc/mosquitto:ro
      - ./state/broker:/var/lib/mosquitto

  shockflux:
    <<: *common
    build: { context: ../.., dockerfile: deploy/docker/Dockerfile }
    command: [serve, --rig, /data/rig.toml, --archive, /data/archive, --broker, "mqtt://127.0.0.1:1883"]
    environment:
      SHOCKFLUX_MQTT_USER: ${RIG}-service
      SHOCKFLUX_MQTT_PASSWORD_FILE: /run/secrets/mqtt-password
    volumes:
      - ./state/service:/data
      - ./state/passwords/${RIG}-service:/run/secrets/mqtt-password:ro
    depends_on: [broker]
    stop_grace_period: 2m
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8050/readyz')"]
      start_period: 2m

  prometheus:
    <<: *common
    image: prom/prometheus:v2.42.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.listen-address=127.0.0.1:9090
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - ./state/prometheus:/prometheus

  grafana:
    <<: *common
    image: grafana/grafana:11.4.0
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/admin-password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboard.json:/etc/grafana/dashboards/shockflux.json:ro
      - ./state/grafana:/var/lib/grafana
      - ./state/passwords/grafana:/run/secrets/admin-password:ro

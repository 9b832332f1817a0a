# The service, two simulated rigs, Prometheus and Grafana. Run `docker compose up`, then open
# http://127.0.0.1:3000.
name: fbrs

x-locked: &locked
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m}

x-fbrs: &fbrs
  <<: *locked
  image: localhost/fbrs:0.2.0
  pull_policy: never

x-rig: &rig
  <<: *fbrs
  restart: unless-stopped
  depends_on: [fbrs]
  environment:
    FBRS_SERVER: http://fbrs:50051
    FBRS_TOKEN:

services:
  fbrs:
    <<: *fbrs
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    depends_on:
      permissions: {condition: service_completed_successfully}
    environment:
      # With no token, whoever reaches the port can open loops. Before Docker 28 that is anyone on the local network,
      # though it is published on 127.0.0.1. Export FBRS_TOKEN before `up` to require one.
      FBRS_TOKEN:
      FBRS_ALLOW_UNAUTHENTICATED: "true"
      FBRS_CONTROLLERS: /controllers
      FBRS_RECORD: /recordings
      FBRS_RECORD_LIMIT: "256"
    ports: ["127.0.0.1:50051:50051"]
    volumes: ["./controllers:/controllers:ro", "./recordings:/recordings"]
    stop_grace_period: 5s

  # Lets the service's unprivileged user write to the folder, whoever owns it.
  permissions:
    <<: *fbrs
    user: "0:0"
    cap_add: [FOWNER]
    network_mode: none
    entrypoint: [chmod, "1777", /recordings]
    command: []
    healthcheck: {disable: true}
    volumes: ["./recordings:/recordings"]

  diesel:
    <<: *rig
    command: [sim, diesel, --repeat, --json]

  spacecraft:
    <<: *rig
    command: [sim, spacecraft, --repeat, --json]

  prometheus:
    <<: *locked
    image: prom/prometheus:v2.53.4
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  grafana:
    <<: *locked
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    depends_on: [prometheus]
    environment:
      # No accounts, and so no password: whoever reaches the port may look, and nobody may save.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fbrs.json
    ports: ["127.0.0.1:3000:3000"]
    tmpfs: [/tmp]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  prometheus:
  grafana:

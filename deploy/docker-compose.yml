# Written by `nadcast compose`. Change the configuration and write it again, rather than edit this.
#
#   docker-compose up -d
#   export NADCAST_TOKEN=$(docker-compose exec -T gateway cat /etc/nadcast/token/token)
#
# The first start makes the token and the secret, unless NADCAST_TOKEN or NADCAST_SECRET is set.
# NADCAST_LISTEN=0.0.0.0 opens the ports to other machines.

x-environment: &environment
  NADCAST_SECRET: ${NADCAST_SECRET:-}
  NADCAST_SECRET_FILE: /etc/nadcast/secret/secret
  NADCAST_GATEWAY: http://gateway:7700
  NADCAST_CONFIG_JSON: |
    {
      "version": 1,
      "data": "/var/lib/nadcast",
      "direct": true,
      "faults": true,
      "coordination": "ring",
      "nodes": [
        {"name":"gateway","role":"gateway","control":"gateway:7600","http":"0.0.0.0:7700"},
        {"name":"gateway2","role":"gateway","control":"gateway2:7600","http":"0.0.0.0:7705"},
        {"name":"manager1","role":"filemanager","cluster":"nads","control":"manager1:7600","http":"0.0.0.0:7706"},
        {"name":"standby1","role":"filemanager","cluster":"nads","control":"standby1:7600","http":"0.0.0.0:7707"},
        {"name":"net1","role":"network","cluster":"nads","control":"net1:7600","http":"0.0.0.0:7701"},
        {"name":"net2","role":"network","cluster":"nads","control":"net2:7600","http":"0.0.0.0:7702"},
        {"name":"nad1","role":"nad","cluster":"nads","control":"nad1:7600","http":"0.0.0.0:7710"},
        {"name":"nad2","role":"nad","cluster":"nads","control":"nad2:7600","http":"0.0.0.0:7711"},
        {"name":"nad3","role":"nad","cluster":"nads","control":"nad3:7600","http":"0.0.0.0:7712"},
        {"name":"nad4","role":"nad","cluster":"nads","control":"nad4:7600","http":"0.0.0.0:7713"},
        {"name":"nad5","role":"nad","cluster":"nads","control":"nad5:7600","http":"0.0.0.0:7714"},
        {"name":"nad6","role":"nad","cluster":"nads","control":"nad6:7600","http":"0.0.0.0:7715"},
        {"name":"manager2","role":"filemanager","cluster":"arrays","control":"manager2:7600","http":"0.0.0.0:7708"},
        {"name":"standby2","role":"filemanager","cluster":"arrays","control":"standby2:7600","http":"0.0.0.0:7709"},
        {"name":"net3","role":"network","cluster":"arrays","control":"net3:7600","http":"0.0.0.0:7703"},
        {"name":"net4","role":"network","cluster":"arrays","control":"net4:7600","http":"0.0.0.0:7704"},
        {"name":"storage1","role":"storage","cluster":"arrays","control":"storage1:7600","http":"0.0.0.0:7716","disks":[{"name":"s1a"},{"name":"s1b"}]},
        {"name":"storage2","role":"storage","cluster":"arrays","control":"storage2:7600","http":"0.0.0.0:7717","disks":[{"name":"s2a"},{"name":"s2b"}]},
        {"name":"storage3","role":"storage","cluster":"arrays","control":"storage3:7600","http":"0.0.0.0:7718","disks":[{"name":"s3a"},{"name":"s3b"}]}
      ]
    }

x-environment-with-token: &environment-with-token
  <<: *environment
  NADCAST_TOKEN: ${NADCAST_TOKEN:-}
  NADCAST_TOKEN_FILE: /etc/nadcast/token/token

x-node: &node
  image: nadcast
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {options: {max-size: 10m, max-file: "3"}}

x-health: &health {interval: 10s, timeout: 20s, retries: 3, start_period: 30s}

services:
  "gateway":
    <<: *node
    command: [node, "gateway", --listen, 0.0.0.0]
    labels: {nadcast.node: "gateway"}
    environment: *environment-with-token
    healthcheck: {<<: *health, test: "nadcast status --node gateway --gateway gateway:7700 || nadcast status --node gateway --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7700:7700"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "token:/etc/nadcast/token"
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args: {BASE: "${NADCAST_BASE:-debian:12-slim}"}
  "gateway2":
    <<: *node
    command: [node, "gateway2", --listen, 0.0.0.0]
    labels: {nadcast.node: "gateway2"}
    environment: *environment-with-token
    healthcheck: {<<: *health, test: "nadcast status --node gateway2 --gateway gateway:7700 || nadcast status --node gateway2 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7705:7705"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "token:/etc/nadcast/token"
    pull_policy: never
    depends_on: ["gateway"]
  "manager1":
    <<: *node
    command: [node, "manager1", --listen, 0.0.0.0]
    labels: {nadcast.node: "manager1"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node manager1 --gateway gateway:7700 || nadcast status --node manager1 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7706:7706"]
    volumes:
      - "secret:/etc/nadcast/secret"
    pull_policy: never
    depends_on: ["gateway"]
  "standby1":
    <<: *node
    command: [node, "standby1", --listen, 0.0.0.0]
    labels: {nadcast.node: "standby1"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node standby1 --gateway gateway:7700 || nadcast status --node standby1 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7707:7707"]
    volumes:
      - "secret:/etc/nadcast/secret"
    pull_policy: never
    depends_on: ["gateway"]
  "net1":
    <<: *node
    command: [node, "net1", --listen, 0.0.0.0]
    labels: {nadcast.node: "net1"}
    environment: *environment-with-token
    healthcheck: {<<: *health, test: "nadcast status --node net1 --gateway gateway:7700 || nadcast status --node net1 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7701:7701"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "token:/etc/nadcast/token"
      - "net1-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "net2":
    <<: *node
    command: [node, "net2", --listen, 0.0.0.0]
    labels: {nadcast.node: "net2"}
    environment: *environment-with-token
    healthcheck: {<<: *health, test: "nadcast status --node net2 --gateway gateway:7700 || nadcast status --node net2 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7702:7702"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "token:/etc/nadcast/token"
      - "net2-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "nad1":
    <<: *node
    command: [node, "nad1", --listen, 0.0.0.0]
    labels: {nadcast.node: "nad1"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node nad1 --gateway gateway:7700 || nadcast status --node nad1 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7710:7710"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "nad1-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "nad2":
    <<: *node
    command: [node, "nad2", --listen, 0.0.0.0]
    labels: {nadcast.node: "nad2"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node nad2 --gateway gateway:7700 || nadcast status --node nad2 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7711:7711"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "nad2-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "nad3":
    <<: *node
    command: [node, "nad3", --listen, 0.0.0.0]
    labels: {nadcast.node: "nad3"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node nad3 --gateway gateway:7700 || nadcast status --node nad3 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7712:7712"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "nad3-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "nad4":
    <<: *node
    command: [node, "nad4", --listen, 0.0.0.0]
    labels: {nadcast.node: "nad4"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node nad4 --gateway gateway:7700 || nadcast status --node nad4 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7713:7713"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "nad4-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "nad5":
    <<: *node
    command: [node, "nad5", --listen, 0.0.0.0]
    labels: {nadcast.node: "nad5"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node nad5 --gateway gateway:7700 || nadcast status --node nad5 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7714:7714"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "nad5-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "nad6":
    <<: *node
    command: [node, "nad6", --listen, 0.0.0.0]
    labels: {nadcast.node: "nad6"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node nad6 --gateway gateway:7700 || nadcast status --node nad6 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7715:7715"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "nad6-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "manager2":
    <<: *node
    command: [node, "manager2", --listen, 0.0.0.0]
    labels: {nadcast.node: "manager2"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node manager2 --gateway gateway:7700 || nadcast status --node manager2 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7708:7708"]
    volumes:
      - "secret:/etc/nadcast/secret"
    pull_policy: never
    depends_on: ["gateway"]
  "standby2":
    <<: *node
    command: [node, "standby2", --listen, 0.0.0.0]
    labels: {nadcast.node: "standby2"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node standby2 --gateway gateway:7700 || nadcast status --node standby2 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7709:7709"]
    volumes:
      - "secret:/etc/nadcast/secret"
    pull_policy: never
    depends_on: ["gateway"]
  "net3":
    <<: *node
    command: [node, "net3", --listen, 0.0.0.0]
    labels: {nadcast.node: "net3"}
    environment: *environment-with-token
    healthcheck: {<<: *health, test: "nadcast status --node net3 --gateway gateway:7700 || nadcast status --node net3 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7703:7703"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "token:/etc/nadcast/token"
      - "net3-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "net4":
    <<: *node
    command: [node, "net4", --listen, 0.0.0.0]
    labels: {nadcast.node: "net4"}
    environment: *environment-with-token
    healthcheck: {<<: *health, test: "nadcast status --node net4 --gateway gateway:7700 || nadcast status --node net4 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7704:7704"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "token:/etc/nadcast/token"
      - "net4-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "storage1":
    <<: *node
    command: [node, "storage1", --listen, 0.0.0.0]
    labels: {nadcast.node: "storage1"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node storage1 --gateway gateway:7700 || nadcast status --node storage1 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7716:7716"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "storage1-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "storage2":
    <<: *node
    command: [node, "storage2", --listen, 0.0.0.0]
    labels: {nadcast.node: "storage2"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node storage2 --gateway gateway:7700 || nadcast status --node storage2 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7717:7717"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "storage2-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]
  "storage3":
    <<: *node
    command: [node, "storage3", --listen, 0.0.0.0]
    labels: {nadcast.node: "storage3"}
    environment: *environment
    healthcheck: {<<: *health, test: "nadcast status --node storage3 --gateway gateway:7700 || nadcast status --node storage3 --gateway gateway2:7705"}
    ports: ["${NADCAST_LISTEN:-127.0.0.1}:7718:7718"]
    volumes:
      - "secret:/etc/nadcast/secret"
      - "storage3-data:/var/lib/nadcast"
    pull_policy: never
    depends_on: ["gateway"]

volumes:
  secret:
  token:
  net1-data:
  net2-data:
  nad1-data:
  nad2-data:
  nad3-data:
  nad4-data:
  nad5-data:
  nad6-data:
  net3-data:
  net4-data:
  storage1-data:
  storage2-data:
  storage3-data:

# Put two secrets of your own in a file named .env beside this one, then start it:
#
#   echo "COFILTER_API_KEYS=lab:$(openssl rand -hex 24)" >> .env
#   echo "COFILTER_REDIS_PASSWORD=$(openssl rand -hex 24)" >> .env
#   docker compose up --detach --wait --scale worker=4
#
# Any other COFILTER_* setting in .env reaches the API and the workers. Behind a proxy, add the
# address that callers use, such as COFILTER_PUBLIC_URL=https://cofilter.lab.example
name: cofilter

x-cofilter: &cofilter
  build:
    context: .
    dockerfile: service/Dockerfile
  env_file:
    - path: .env
      required: false
  environment:
    # A TLS proxy on the host reaches the API from the bridge's address, not from loopback. Its
    # X-Forwarded-Proto only shapes the links in that caller's own reply, so any address may send it.
    FORWARDED_ALLOW_IPS: "*"
    COFILTER_API_KEYS: ${COFILTER_API_KEYS:?set it in .env, as name:key}
    COFILTER_REDIS_URL: redis://:${COFILTER_REDIS_PASSWORD:?set it in .env}@redis:6379/0
    COFILTER_DATA_DIR: /data
  volumes:
    - data:/data
  depends_on:
    redis:
      condition: service_healthy
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  api:
    <<: *cofilter
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    # For other machines, put a TLS proxy in front, or set COFILTER_PUBLISH=0.0.0.0:8000.
    ports:
      - ${COFILTER_PUBLISH:-127.0.0.1:8000}:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("http://127.0.0.1:8000/readyz", trust_env=False).raise_for_status()
      interval: 10s
      timeout: 10s
      start_period: 60s

  worker:
    <<: *cofilter
    command: [worker]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import os, redis; redis.from_url(os.environ["COFILTER_REDIS_URL"]).ping()
      interval: 30s
      timeout: 10s
      start_period: 60s

  redis:
    image: redis:7-alpine
    # With `everysec`, a crash can lose a job that was already accepted.
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --requirepass
      - ${COFILTER_REDIS_PASSWORD:?set it in .env}
    environment:
      REDISCLI_AUTH: ${COFILTER_REDIS_PASSWORD:?set it in .env}
    volumes:
      - redis:/data
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 5s
      start_period: 30s

volumes:
  data:
  redis:

# Installs Chromium, its driver library and OpenAI's SDK for Node, for the tests of the proxy and its page.
if ! command -v "${FUNION_CHROMIUM:-chromium}" >/dev/null; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium fonts-dejavu-core
fi
npm ci --prefix tests/node --ignore-scripts --no-audit --no-fund

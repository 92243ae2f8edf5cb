# Installs the npm packages that models/tokenizers.json names, outside the checkout, for the tests of real tokenizers.
export FUNION_TOKENIZERS="${FUNION_TOKENIZERS:-${XDG_CACHE_HOME:-$HOME/.cache}/funion-tests/tokenizers}"
tokenizer_list="${FUNION_SHARED:-../shared}/models/tokenizers.json"
if [ -f "$tokenizer_list" ]; then
  mkdir -p "$FUNION_TOKENIZERS"
  node -e 'for (const t of JSON.parse(fs.readFileSync(process.argv[1])).tokenizers) console.log(`${t.npm_package}@${t.version}`)' \
    "$tokenizer_list" | xargs npm install --prefix "$FUNION_TOKENIZERS" --ignore-scripts --no-audit --no-fund --save-exact
fi

"use strict";

const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { test } = require("node:test");

test("every keyword of the compiler's grammar is in the TextMate grammar", () => {
  const pest = readFileSync("../../grammar/tariff.pest", "utf8");
  const keywords = [...pest.matchAll(/^kw_\w+\s*= @\{ "(\w+)"/gm)].map((match) => match[1]);
  assert.ok(keywords.includes("charge"));

  const words = new Set();
  JSON.parse(readFileSync("syntaxes/tariff.tmLanguage.json", "utf8"), (key, value) => {
    if (key === "match" || key === "begin") {
      for (const word of value.replace(/\\./g, " ").split(/\W+/)) words.add(word);
    }
    return value;
  });
  assert.deepEqual(keywords.filter((keyword) => !words.has(keyword)), []);
});

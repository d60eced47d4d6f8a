#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| tariffc::fuzzing::check(text));

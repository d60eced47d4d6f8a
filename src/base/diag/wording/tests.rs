use super::*;

#[test]
fn flags_and_commands_become_methods() {
    for (written, for_program) in [
        ("add `--map 'traffic=Flux (MB)'`", r#"add `map("traffic", "Flux (MB)")`"#),
        ("say `--map id=`, or `--default time`", r#"say `map("id", "")`, or `default_value("time", ..)`"#),
        ("`--to` is not after `--from`", "`to` is not after `from`"),
        ("with `--interval '1 day' --spread`", r#"with `interval("1 day").spread()`"#),
        ("with `--where 'time!=a --b'`", r#"with `filter("time!=a --b")`"#),
        ("--date-order: no such order", "date_order: no such order"),
        ("`tariff sql --to` says when", "`to` of a `Query` says when"),
        ("`tariff check --fix` does that", "`Workspace::fix` does that"),
        ("the cell `a`b` needs `--decimal comma`", r#"the cell `a`b` needs `decimal("comma")`"#),
    ] {
        assert_eq!(reworded(written), for_program);
    }
}

#[test]
fn other_text_is_left_alone() {
    for text in
        ["`--` is not a number", "`--5` or `---`", "a--b: `--unknown x`", "write `tariff \"Title\"`", "``--"]
    {
        assert_eq!(reworded(text), text);
    }
}

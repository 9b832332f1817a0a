//! Tables as spreadsheets save them.

fn read(text: &str) -> Result<Vec<Vec<f64>>, String> {
    let rows = fbrs_files::read_table(text.as_bytes(), &[vec!["time"], vec!["n", "u1"]])
        .map_err(|error| error.to_string())?;
    Ok(rows.into_iter().map(|(_, values)| values).collect())
}

#[test]
fn dialects_give_the_same_numbers() {
    for text in [
        "time,n\n0.5,1500\n",
        "\u{feff}Time;N\r\n0,5;1500\r\n;\r\n",
        "Run 7\n\nnote\t U1 \ttime\r\"a\tb\"\t1.5e3\t.5",
        "sep=;\ntime;n;\n\"0,5\";1500;\n",
    ] {
        assert_eq!(read(text), Ok(vec![vec![0.5, 1500.0]]), "{text:?}");
    }
}

#[test]
fn ambiguous_or_broken_tables_name_the_line_and_the_cause() {
    for (text, message) in [
        ("time;n\n0;1,500\n", "line 2: column \"n\": \"1,500\" is ambiguous"),
        ("time;n\n0,5;1.500\n", "has a point"),
        ("time,n\n0,5,1500\n", "line 2: has 3 fields"),
        ("time,n\n0,1\n1,\n", "line 3: column \"n\""),
        ("time,n\n0,nan\n", "not a finite number"),
        ("time,speed\n0,1\n", "no column \"n\""),
        ("time,n,N\n0,1,2\n", "appears twice"),
        ("time,n\n", "no rows"),
        ("n,time\n1,0\n#DIV/0!,1\n", "line 3: starts with a spreadsheet's error"),
    ] {
        assert!(read(text).unwrap_err().contains(message), "{text:?}: {:?}", read(text));
    }
}

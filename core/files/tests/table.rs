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

#[test]
fn a_row_of_units_is_skipped() {
    for units in [
        "s,rpm",
        "s,%",
        "[s],[1/min]",
        "(s),(1)",
        "sec,-",
        "s,1/s",
        ",m3/h",
        "s,",
        "s,°C",
        "s,l",
        "s,[10^3 kg]",
    ] {
        assert_eq!(read(&format!("time,n\n{units}\n0.5,1500\n")), Ok(vec![vec![0.5, 1500.0]]), "{units}");
    }
}

#[test]
fn a_mistyped_first_row_is_not_taken_for_units() {
    for row in [
        "0,15OO",
        "O,1500",
        "0,",
        "0,rpm",
        "s,1",
        "O.5,l.5",
        "0..5,1x",
        "0 s,1500 rpm",
        "(0.5),(2)",
        "nan,NA",
        "O,",
    ] {
        let refusal = read(&format!("time,n\n{row}\n1,1500\n")).unwrap_err();
        assert!(refusal.starts_with("line 2: column"), "{row}: {refusal}");
    }
    assert!(read("time,n\n0,1\ns,rpm\n").unwrap_err().starts_with("line 3"));
    assert!(read("time,n\ns,rpm\n").unwrap_err().contains("no rows"));
}

#[test]
fn a_time_that_is_not_in_seconds_is_refused() {
    let refusal = read("n,time\nrpm,[min]\n1500,1\n").unwrap_err();
    assert_eq!(refusal, "line 2: column \"time\": is in \"[min]\", expected seconds");
}

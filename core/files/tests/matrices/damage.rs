//! Damaged files, and files that claim or unpack to more than the limits.

use crate::matlab;
use crate::support::{Beside, assert_refused, fixture, fixtures_in};
use std::io::{Cursor, Read, Write};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

const MUTATIONS: usize = 150;
const MEBIBYTE: usize = 1 << 20;

fn mutated(bytes: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..random.usize(1..4) {
        let place = random.usize(..bytes.len());
        let any = random.u8(..);
        bytes[place] = random.choice([0, 1, 0x7F, 0x80, 0xFF, b'0', b'9', b',', b'"', any]).unwrap();
    }
    if random.usize(..4) == 0 {
        bytes.truncate(random.usize(..bytes.len()));
    }
    bytes
}

/// Damage inside one member, under a checksum that agrees with it.
fn with_mutated_member(npz: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut archive = ZipArchive::new(Cursor::new(npz)).unwrap();
    let chosen = random.usize(..archive.len());
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..archive.len() {
        let mut member = archive.by_index(index).unwrap();
        let mut bytes = Vec::new();
        member.read_to_end(&mut bytes).unwrap();
        let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        writer.start_file(member.name(), stored).unwrap();
        writer.write_all(&if index == chosen { mutated(&bytes, random) } else { bytes }).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn damage_causes_no_panic_and_no_large_allocation() {
    let mut random = fastrand::Rng::with_seed(1);
    let beside = Beside::new("");
    let mut refused = 0;
    let mut read = 0;
    for name in ["good", "B", "odd"].into_iter().flat_map(fixtures_in) {
        let whole = fixture(&name);
        let controller =
            if name.starts_with("good") { "model.file = 'm'" } else { "model.B = { file = 'm' }" };
        for _ in 0..MUTATIONS {
            let is_inside = name.ends_with(".npz") && random.bool();
            let damage = if is_inside { with_mutated_member } else { mutated };
            beside.write("m", damage(&whole, &mut random));
            let memory = allocation_counter::measure(|| match beside.read(controller) {
                Ok(_) => read += 1,
                Err(_) => refused += 1,
            });
            assert!(memory.bytes_max < 100 * MEBIBYTE as u64, "{name}");
        }
    }
    assert!(refused > 1000 && read > 100, "{refused} refused, {read} read");
}

#[test]
fn a_file_that_is_cut_off_inside_a_variable_is_refused() {
    for name in ["good/scipy.mat", "good/octave-v7.mat", "good/numpy.npz", "B/c-order.npy"] {
        let whole = fixture(name);
        for length in [100, 150, whole.len() - 9] {
            assert_refused(Beside::new(&whole[..length]).value("model.B", ""), &["cut off or damaged"]);
        }
    }
}

#[test]
fn a_changed_number_fails_the_checksum() {
    let mut npz = fixture("B/unnamed.npz");
    let place = npz.windows(8).position(|bytes| bytes == 40f64.to_le_bytes()).unwrap();
    npz[place] = 1;
    assert_refused(Beside::new(npz).value("model.B", ""), &["damaged"]);
}

#[test]
fn a_vast_sparse_matrix_is_refused_before_memory_is_taken() {
    for name in ["odd/vast.mat", "odd/vast.npz"] {
        let beside = Beside::new(fixture(name));
        let memory = allocation_counter::measure(|| {
            assert!(assert_refused(beside.value("model.A", ""), &["limit of 1000000 numbers"]).too_large);
        });
        assert!(memory.bytes_max < MEBIBYTE as u64);
    }
}

#[test]
fn unpacking_stops_at_the_limit() {
    let zeros = vec![0; 25 * MEBIBYTE];
    let mut npz = ZipWriter::new(Cursor::new(Vec::new()));
    npz.start_file("B.npy", SimpleFileOptions::default()).unwrap();
    npz.write_all(&zeros).unwrap();

    let mut stream = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    stream.write_all(&matlab::narrow_b()).unwrap();
    stream.write_all(&zeros).unwrap();
    let stream = stream.finish().unwrap();
    let mut compressed = matlab::element(15, &stream);
    compressed.truncate(8 + stream.len());

    for bomb in [npz.finish().unwrap().into_inner(), matlab::file(&[compressed])] {
        assert!(
            assert_refused(Beside::new(bomb).variable("B"), &["unpacks to more than", "24 MiB"]).too_large
        );
    }
}

#[test]
fn each_other_limit_is_stated() {
    let refusal = |contents: &[u8]| Beside::new(contents).value("model.B", "");
    let many_variables = matlab::file(&vec![matlab::narrow_b(); 10_001]);
    assert_refused(refusal(&many_variables), &["limit of 10000 variables"]);
    assert_refused(refusal(&vec![b' '; 9 * MEBIBYTE]), &["limit of 8 MiB"]);
    assert_refused(refusal("0,".repeat(1_000_001).as_bytes()), &["limit of 1000000 numbers"]);
    assert_refused(
        refusal("0.123456789\n".repeat(200_000).as_bytes()),
        &["model.B: with these numbers", "2 MiB"],
    );

    let beside = Beside::new("1");
    let many_references = format!("limits.rows = [{}]", "{ state = { file = 'm' } },".repeat(1001));
    assert_refused(beside.read(&many_references), &["limit of 1000 references"]);
    std::fs::File::create(beside.path("m")).unwrap().set_len(65 * MEBIBYTE as u64).unwrap();
    assert!(assert_refused(beside.value("model.B", ""), &["limit of 64 MiB"]).too_large);
}

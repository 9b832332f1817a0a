//! The archive that `scipy.sparse.save_npz` writes: one matrix, as the arrays of its layout.

use super::npy::Npy;
use super::npz::Npz;
use crate::Error;
use crate::matrix::array::{Array, Order, damaged, index, indices, lines_of_entries};

pub(crate) fn is_sparse(npz: &Npz<'_>) -> bool {
    let names = npz.names();
    ["format", "shape", "data"].iter().all(|part| names.iter().any(|name| name == part))
}

pub(crate) fn sparse_array(npz: &mut Npz<'_>) -> Result<Array, Error> {
    let format = npz.member("format")?;
    // Without the padding that it has if it is stored as UTF-32.
    let layout = String::from_utf8_lossy(Npy::open(&format)?.data).replace('\0', "");
    let mut array = Array::zeros(&index_list(npz, "shape")?)?;
    if array.is_flat {
        return Err(Error::new("is a sparse array of one dimension: save its .toarray() with np.save"));
    }
    let data = npz.member("data")?;
    let data = Npy::open(&data)?;
    match layout.as_str() {
        "csr" => add_compressed(&mut array, npz, &data, Order::ByRows)?,
        "csc" => add_compressed(&mut array, npz, &data, Order::ByColumns)?,
        "coo" => add_coordinates(&mut array, npz, &data)?,
        "dia" => add_diagonals(&mut array, npz, &data.array()?)?,
        "bsr" if data.order == Order::ByRows => add_blocks(&mut array, npz, &data)?,
        _ => return Err(Error::new(format!("has the sparse layout {layout:?}: save its .tocsr()"))),
    }
    Ok(array)
}

fn list(npz: &mut Npz<'_>, name: &str) -> Result<Vec<f64>, Error> {
    Ok(Npy::open(&npz.member(name)?)?.array()?.values)
}

fn index_list(npz: &mut Npz<'_>, name: &str) -> Result<Vec<usize>, Error> {
    indices(&list(npz, name)?)
}

fn add_compressed(array: &mut Array, npz: &mut Npz<'_>, data: &Npy<'_>, order: Order) -> Result<(), Error> {
    let values = data.numbers()?;
    let places = index_list(npz, "indices")?;
    let lines = if order == Order::ByRows { array.rows } else { array.columns };
    let lines = lines_of_entries(&index_list(npz, "indptr")?, lines, places.len().min(values.len()))?;
    for (entry, &line) in lines.iter().enumerate() {
        match order {
            Order::ByRows => array.add(line, places[entry], values[entry])?,
            Order::ByColumns => array.add(places[entry], line, values[entry])?,
        }
    }
    Ok(())
}

fn add_coordinates(array: &mut Array, npz: &mut Npz<'_>, data: &Npy<'_>) -> Result<(), Error> {
    let values = data.numbers()?;
    // The rows of all entries, and then their columns.
    let places = if npz.names().iter().any(|name| name == "coords") {
        index_list(npz, "coords")?
    } else {
        [index_list(npz, "row")?, index_list(npz, "col")?].concat()
    };
    if places.len() != 2 * values.len() {
        return Err(damaged());
    }
    for (entry, &value) in values.iter().enumerate() {
        array.add(places[entry], places[values.len() + entry], value)?;
    }
    Ok(())
}

/// Each row of `diagonals` is indexed by the matrix's column, and so has entries that lie outside the matrix.
fn add_diagonals(array: &mut Array, npz: &mut Npz<'_>, diagonals: &Array) -> Result<(), Error> {
    let offsets = list(npz, "offsets")?;
    if offsets.len() != diagonals.rows {
        return Err(damaged());
    }
    for (entry, &value) in diagonals.values.iter().enumerate() {
        let column = entry % diagonals.columns;
        let row = column as f64 - offsets[entry / diagonals.columns];
        if (0.0..array.rows as f64).contains(&row) && column < array.columns {
            array.add(index(row)?, column, value)?;
        }
    }
    Ok(())
}

fn add_blocks(array: &mut Array, npz: &mut Npz<'_>, data: &Npy<'_>) -> Result<(), Error> {
    let [blocks, height @ (1..), width @ (1..)] = data.shape[..] else { return Err(damaged()) };
    let values = data.numbers()?;
    let block_columns = index_list(npz, "indices")?;
    let starts = index_list(npz, "indptr")?;
    let block_rows = lines_of_entries(&starts, array.rows / height, blocks.min(block_columns.len()))?;
    for (block, &block_row) in block_rows.iter().enumerate() {
        let left = block_columns[block].saturating_mul(width);
        for i in 0..height * width {
            let row = block_row * height + i / width;
            array.add(row, left.saturating_add(i % width), values[block * height * width + i])?;
        }
    }
    Ok(())
}

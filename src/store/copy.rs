//! Bulk loads through PostgreSQL's binary `COPY`.

use sqlx::postgres::PgCopyIn;

use super::{Db, Result};
use crate::model::genome::{Span, Strand, extent};

/// Less than a socket holds, so that PostgreSQL stores some rows while the next are made.
const FLUSH_BYTES: usize = 1 << 16;

/// A value in PostgreSQL's binary form.
pub trait Field {
    /// The type's id, which an array of it must state.
    const OID: i32 = 0;
    fn put(&self, bytes: &mut Vec<u8>);
}

#[inline]
fn sized(bytes: &mut Vec<u8>, value: &[u8]) {
    bytes.extend((value.len() as i32).to_be_bytes());
    bytes.extend_from_slice(value);
}

macro_rules! numeric_fields {
    ($($number:ty = $oid:literal),*) => {$(
        impl Field for $number {
            const OID: i32 = $oid;
            #[inline]
            fn put(&self, bytes: &mut Vec<u8>) {
                sized(bytes, &self.to_be_bytes());
            }
        }
    )*};
}
numeric_fields!(i16 = 21, i32 = 23, u32 = 23, i64 = 20, f32 = 700, f64 = 701);

impl Field for bool {
    const OID: i32 = 16;
    fn put(&self, bytes: &mut Vec<u8>) {
        sized(bytes, &[u8::from(*self)]);
    }
}

impl Field for &str {
    const OID: i32 = 25;
    fn put(&self, bytes: &mut Vec<u8>) {
        sized(bytes, self.as_bytes());
    }
}

impl Field for serde_json::Value {
    fn put(&self, bytes: &mut Vec<u8>) {
        // jsonb begins with the version of its format.
        sized(bytes, format!("\u{1}{self}").as_bytes());
    }
}

impl<T: Field> Field for Option<T> {
    const OID: i32 = T::OID;
    fn put(&self, bytes: &mut Vec<u8>) {
        match self {
            Some(value) => value.put(bytes),
            None => bytes.extend((-1_i32).to_be_bytes()),
        }
    }
}

pub struct BulkLoad<'a> {
    stream: PgCopyIn<&'a mut Db>,
    columns: i16,
    bytes: Vec<u8>,
}

impl<'a> BulkLoad<'a> {
    /// `target` is a table with its columns, in the order in which rows give them.
    pub async fn start(db: &'a mut Db, target: &str) -> Result<Self> {
        let stream = db.copy_in_raw(&format!("COPY {target} FROM STDIN (FORMAT binary)")).await?;
        Ok(Self { columns: stream.num_columns() as i16, stream, bytes: b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0".to_vec() })
    }

    pub async fn row(&mut self) -> Result<&mut Self> {
        if self.bytes.len() >= FLUSH_BYTES {
            self.stream.send(&self.bytes[..]).await?;
            self.bytes.clear();
        }
        self.bytes.extend(self.columns.to_be_bytes());
        Ok(self)
    }

    pub fn field(&mut self, value: impl Field) -> &mut Self {
        value.put(&mut self.bytes);
        self
    }

    pub fn array<T: Field>(&mut self, items: impl ExactSizeIterator<Item = T>) -> &mut Self {
        let start = self.bytes.len();
        // Room for the size; then dimensions, a flag that the server ignores, type, length and first index.
        for word in [0, 1, 0, T::OID, items.len() as i32, 1] {
            self.bytes.extend(word.to_be_bytes());
        }
        items.for_each(|item| item.put(&mut self.bytes));
        let size = (self.bytes.len() - start - 4) as i32;
        self.bytes[start..start + 4].copy_from_slice(&size.to_be_bytes());
        self
    }

    /// A `bytea` of the items end to end.
    pub fn packed<const BYTES: usize>(&mut self, items: impl ExactSizeIterator<Item = [u8; BYTES]>) -> &mut Self {
        self.bytes.extend(((items.len() * BYTES) as i32).to_be_bytes());
        items.for_each(|item| self.bytes.extend(item));
        self
    }

    /// Two columns: the runs, and the spectra in each.
    pub fn run_counts(&mut self, counts: &[(u32, u32)]) -> &mut Self {
        self.array(counts.iter().map(|count| count.0)).array(counts.iter().map(|count| count.1))
    }

    /// Four columns: the first base, the last, the strand, and the start and end of each span.
    pub fn placed(&mut self, spans: &[Span], strand: Strand) -> &mut Self {
        let [first, last] = extent(spans);
        self.field(first).field(last).field(strand.sign()).array(spans.as_flattened().iter().copied())
    }

    /// The statement fails, and its transaction with it.
    pub async fn abort(self) {
        // The caller has a better error to report.
        let _ = self.stream.abort("the rows could not be read").await;
    }

    pub async fn finish(mut self) -> Result<()> {
        self.bytes.extend((-1_i16).to_be_bytes());
        self.stream.send(self.bytes).await?;
        self.stream.finish().await.map(drop)
    }
}

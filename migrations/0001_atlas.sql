CREATE TABLE atlases (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL UNIQUE,
    description text NOT NULL DEFAULT '',
    public boolean NOT NULL DEFAULT false,
    -- Kept here so that the number of a deleted build is never given out again.
    last_build_number integer NOT NULL DEFAULT 0,
    created_at timestamptz NOT NULL DEFAULT now()
);

-- Evidence: what was uploaded, unfiltered.

CREATE TABLE files (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    atlas_id bigint NOT NULL REFERENCES atlases ON DELETE CASCADE,
    name text NOT NULL,
    role text NOT NULL CHECK (
        role IN ('results', 'sequences', 'design', 'protein_regions', 'terms', 'gene_models', 'annotation_proteins', 'regions',
                 'spectra', 'features', 'tags', 'picture', 'mrna')
    ),
    -- Of the decompressed content.
    sha256 text NOT NULL,
    -- The experiment given at import.
    experiment text,
    reading_options jsonb NOT NULL,
    decoy_tags jsonb NOT NULL,
    contents jsonb NOT NULL,
    -- A withdrawn file stays until no build uses it.
    withdrawn boolean NOT NULL DEFAULT false,
    imported_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON files (atlas_id, sha256);

CREATE TABLE design_sheets (
    file_id bigint PRIMARY KEY REFERENCES files ON DELETE CASCADE,
    rows jsonb NOT NULL
);

CREATE TABLE protein_regions (
    file_id bigint NOT NULL REFERENCES files ON DELETE CASCADE,
    accession text COLLATE "C" NOT NULL,
    -- The regions, and the length of the sequence that they are meant for.
    annotation jsonb NOT NULL,
    PRIMARY KEY (file_id, accession)
);

CREATE TABLE term_members (
    file_id bigint NOT NULL REFERENCES files ON DELETE CASCADE,
    -- Empty where the file's name stands for it.
    scheme text NOT NULL,
    term text NOT NULL,
    -- Accessions and gene names, in upper case.
    keys text[] NOT NULL
);
CREATE INDEX ON term_members (file_id);

-- A GTF's or GFF3's assembly and chromosomes.
CREATE TABLE genomes (
    file_id bigint PRIMARY KEY REFERENCES files ON DELETE CASCADE,
    genome jsonb NOT NULL
);

-- Positions are 1-based and inclusive. An array of spans holds the start and the end of each, ascending.
CREATE TABLE transcripts (
    file_id bigint NOT NULL REFERENCES files ON DELETE CASCADE,
    number integer NOT NULL,
    id text NOT NULL,
    gene_id text COLLATE "C" NOT NULL,
    gene text COLLATE "C" NOT NULL,
    chrom text COLLATE "C" NOT NULL,
    first_base integer NOT NULL,
    last_base integer NOT NULL,
    strand text NOT NULL,
    exons integer[] NOT NULL,
    cds integer[] NOT NULL,
    protein text,
    coding jsonb NOT NULL
);
CREATE INDEX ON transcripts (file_id, chrom, first_base);
CREATE INDEX ON transcripts (file_id, upper(gene));
CREATE INDEX ON transcripts (file_id, upper(split_part(gene_id, '.', 1)));

-- QTLs and other named ranges of the genome.
CREATE TABLE region_lists (
    file_id bigint PRIMARY KEY REFERENCES files ON DELETE CASCADE,
    regions jsonb NOT NULL
);

-- An mzML or MGF.
CREATE TABLE spectrum_files (
    file_id bigint PRIMARY KEY REFERENCES files ON DELETE CASCADE,
    run text NOT NULL
);

CREATE TABLE spectra (
    file_id bigint NOT NULL REFERENCES files ON DELETE CASCADE,
    -- In the file, from 0, counting the survey scans that are not stored.
    index integer NOT NULL,
    native_id text NOT NULL,
    scan integer,
    precursor_mz double precision,
    charge integer,
    retention_time_s double precision,
    mzs double precision[] NOT NULL,
    intensities double precision[] NOT NULL,
    PRIMARY KEY (file_id, index)
) WITH (toast_tuple_target = 256);

-- One run's LC-MS features, from one file. An array that would hold only nulls is empty.
CREATE TABLE feature_runs (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    file_id bigint NOT NULL REFERENCES files ON DELETE CASCADE,
    run text NOT NULL,
    time_name text NOT NULL,
    -- In the file, from 0.
    rows integer[] NOT NULL,
    masses double precision[] NOT NULL,
    times double precision[] NOT NULL,
    nets double precision[] NOT NULL,
    starts double precision[] NOT NULL,
    ends double precision[] NOT NULL,
    mzs double precision[] NOT NULL,
    lowest_charges smallint[] NOT NULL,
    highest_charges smallint[] NOT NULL,
    intensities double precision[] NOT NULL,
    -- The peaks at +2 and +4 Da, as multiples of the intensity.
    plus_twos double precision[] NOT NULL,
    plus_fours double precision[] NOT NULL
);
CREATE INDEX ON feature_runs (file_id);

-- Imported mass and time tags. A build's own are made from its PSMs when they are needed.
CREATE TABLE tags (
    file_id bigint NOT NULL REFERENCES files ON DELETE CASCADE,
    number integer NOT NULL,
    id text NOT NULL,
    peptide text NOT NULL,
    peptidoform text NOT NULL,
    mass double precision,
    net double precision,
    net_sd double precision,
    runs integer,
    proteins text[] NOT NULL,
    groups text[] NOT NULL,
    PRIMARY KEY (file_id, number)
);

CREATE TABLE pictures (
    file_id bigint PRIMARY KEY REFERENCES files ON DELETE CASCADE,
    content bytea NOT NULL
);

CREATE TABLE mrna_tables (
    file_id bigint PRIMARY KEY REFERENCES files ON DELETE CASCADE,
    content jsonb NOT NULL
);

-- Entries are joined by line breaks. Decoy entries are not stored.
CREATE TABLE sequence_blocks (
    file_id bigint NOT NULL REFERENCES files ON DELETE CASCADE,
    block integer NOT NULL,
    identifiers text NOT NULL,
    headers text NOT NULL,
    sequences text NOT NULL,
    PRIMARY KEY (file_id, block)
);

-- One run under one kind of score, from one file.
CREATE TABLE searches (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    file_id bigint NOT NULL REFERENCES files ON DELETE CASCADE,
    run text NOT NULL,
    score_kind jsonb NOT NULL,
    has_decoys boolean NOT NULL
);
CREATE INDEX ON searches (file_id);
CREATE INDEX ON searches (run);

-- Up to 2,048 PSMs, sorted by peptide. Text columns are joined by line breaks, and an array that
-- would hold only nulls is empty.
CREATE TABLE psm_blocks (
    search_id bigint NOT NULL REFERENCES searches ON DELETE CASCADE,
    block integer NOT NULL,
    first_peptide text COLLATE "C" NOT NULL,
    last_peptide text COLLATE "C" NOT NULL,
    sequences text NOT NULL,
    modifications text NOT NULL,
    -- Each has empty lines for the other's PSMs. A build with a FASTA reads only the decoys'.
    target_proteins text NOT NULL,
    decoy_proteins text NOT NULL,
    -- Where each native id is this and the scan number, they are not listed.
    native_id_prefix text,
    native_ids text NOT NULL,
    -- Unsigned 32-bit numbers, stored by their bits.
    scans integer[] NOT NULL,
    charges smallint[] NOT NULL,
    precursor_mzs double precision[] NOT NULL,
    retention_times_s real[] NOT NULL,
    decoys boolean[] NOT NULL,
    scores double precision[] NOT NULL,
    error_probabilities real[] NOT NULL,
    expects real[] NOT NULL,
    -- These four are kept only of a search without decoys.
    psm_q_values real[] NOT NULL,
    peptide_q_values real[] NOT NULL,
    protein_q_values real[] NOT NULL,
    passed boolean[] NOT NULL,
    PRIMARY KEY (search_id, block)
);

-- The blocks as rows, for people who query with SQL.
CREATE VIEW psms AS
SELECT files.atlas_id, files.id AS file_id, files.withdrawn, files.experiment, searches.run,
    searches.score_kind ->> 'name' AS score_name,
    coalesce(b.native_id_prefix || (psm.scan & 4294967295), psm.native_id) AS native_id, psm.scan, psm.charge, psm.precursor_mz,
    psm.retention_time_s, psm.sequence, psm.modifications, coalesce(psm.target_proteins, psm.decoy_proteins) AS proteins,
    psm.decoy, psm.score, psm.error_probability, psm.expect
FROM files
JOIN searches ON searches.file_id = files.id
JOIN psm_blocks b ON b.search_id = searches.id
CROSS JOIN unnest(
    string_to_array(b.native_ids, E'\n', ''), b.scans, b.charges, b.precursor_mzs, b.retention_times_s,
    string_to_array(b.sequences, E'\n'), string_to_array(b.modifications, E'\n', ''),
    string_to_array(b.target_proteins, E'\n', ''), string_to_array(b.decoy_proteins, E'\n', ''),
    b.decoys, b.scores, b.error_probabilities, b.expects
) AS psm (
    native_id, scan, charge, precursor_mz, retention_time_s, sequence, modifications, target_proteins, decoy_proteins,
    decoy, score, error_probability, expect
);

-- Results: immutable, and keyed by their build.

CREATE TABLE builds (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    atlas_id bigint NOT NULL REFERENCES atlases ON DELETE CASCADE,
    number integer NOT NULL,
    program_version text NOT NULL,
    summary jsonb NOT NULL,
    built_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (atlas_id, number)
);

CREATE TABLE build_files (
    build_id bigint NOT NULL REFERENCES builds ON DELETE CASCADE,
    file_id bigint NOT NULL REFERENCES files DEFERRABLE INITIALLY DEFERRED,
    PRIMARY KEY (build_id, file_id)
);
CREATE INDEX ON build_files (file_id);

CREATE TABLE build_figures (
    build_id bigint PRIMARY KEY REFERENCES builds ON DELETE CASCADE,
    figures jsonb NOT NULL,
    split_forms jsonb NOT NULL,
    -- Null without a GTF, novel entries and strains, in that order.
    genome jsonb,
    discoveries jsonb,
    variants jsonb
);

-- The tables below have no foreign keys, which would be checked for each row of a bulk load.
-- Their rows are numbered from 0 within a build, and refer to each other by those numbers.

CREATE TABLE build_runs (
    build_id bigint NOT NULL,
    number integer NOT NULL,
    -- Its name, experiment, samples and fractions when the build was made.
    design jsonb NOT NULL,
    spectra integer NOT NULL,
    psms integer NOT NULL,
    peptides integer NOT NULL,
    peptides_only_here integer NOT NULL,
    looks_failed boolean NOT NULL,
    searches bigint[] NOT NULL,
    spectrum_file bigint,
    PRIMARY KEY (build_id, number)
);

CREATE TABLE build_terms (
    build_id bigint NOT NULL,
    number integer NOT NULL,
    name text NOT NULL,
    database_genes integer NOT NULL,
    atlas_genes integer NOT NULL,
    PRIMARY KEY (build_id, number)
);

-- Which PSMs of a block the build accepted.
CREATE TABLE build_psms (
    build_id bigint NOT NULL,
    run integer NOT NULL,
    search_id bigint NOT NULL,
    block integer NOT NULL,
    -- Big-endian, since arrays would take several times as long to store: two bytes for each position in the block, from 0,
    -- and a double for each q-value, which is NaN if it is unknown.
    positions bytea NOT NULL,
    q_values bytea NOT NULL,
    PRIMARY KEY (build_id, run, search_id, block)
);

-- Accepted target peptides, in alphabetical order.
CREATE TABLE peptides (
    build_id bigint NOT NULL,
    number integer NOT NULL,
    sequence text COLLATE "C" NOT NULL,
    -- The 60 bits that the accession spells. Peptides are looked up by it.
    accession bigint NOT NULL,
    q_value double precision,
    probability double precision,
    spectra integer NOT NULL,
    proteins integer[] NOT NULL,
    runs integer[] NOT NULL,
    run_spectra integer[] NOT NULL,
    peptidoforms text[] NOT NULL,
    peptidoform_charges integer[] NOT NULL,
    peptidoform_spectra integer[] NOT NULL,
    novel boolean NOT NULL,
    -- Null without a GTF, as is junction.
    loci integer,
    junction boolean,
    PRIMARY KEY (build_id, number)
);
CREATE INDEX ON peptides (build_id, accession);

-- Every protein that holds an accepted peptide, most spectra first.
CREATE TABLE proteins (
    build_id bigint NOT NULL,
    number integer NOT NULL,
    identifier text COLLATE "C" NOT NULL,
    accession text COLLATE "C" NOT NULL,
    gene text,
    description text,
    organism text,
    contaminant boolean NOT NULL,
    -- Null without a FASTA.
    sequence text,
    covered integer,
    spectra bigint NOT NULL,
    peptides integer[] NOT NULL,
    site_peptides integer[] NOT NULL,
    site_starts integer[] NOT NULL,
    role text NOT NULL,
    -- The members of the covering set that explain its peptides. The first is its group.
    explained_by integer[] NOT NULL,
    category text NOT NULL,
    -- The first protein of its gene.
    gene_number integer NOT NULL,
    unique_peptides integer[] NOT NULL,
    runs integer[] NOT NULL,
    run_spectra integer[] NOT NULL,
    terms integer[] NOT NULL,
    novel boolean NOT NULL,
    strain text,
    -- The same for all strains' forms of a protein.
    reference_name text NOT NULL,
    PRIMARY KEY (build_id, number)
);
CREATE INDEX ON proteins (build_id, identifier);
CREATE INDEX ON proteins (build_id, accession);

-- One for each member of the covering set, accepted or not.
CREATE TABLE protein_groups (
    build_id bigint NOT NULL,
    protein integer NOT NULL,
    lead_peptide text NOT NULL,
    own_peptides integer[] NOT NULL,
    other_proteins text[] NOT NULL,
    contaminant boolean NOT NULL,
    q_value double precision,
    accepted boolean NOT NULL,
    probability double precision,
    -- Of its own peptides.
    runs integer[] NOT NULL,
    run_spectra integer[] NOT NULL,
    PRIMARY KEY (build_id, protein)
);

-- Every distinct place of an accepted peptide, in the genome's order.
CREATE TABLE loci (
    build_id bigint NOT NULL,
    number integer NOT NULL,
    peptide integer NOT NULL,
    chrom text COLLATE "C" NOT NULL,
    first_base integer NOT NULL,
    last_base integer NOT NULL,
    strand text NOT NULL,
    blocks integer[] NOT NULL,
    transcripts text[] NOT NULL,
    gene_ids text[] NOT NULL,
    genes text[] NOT NULL,
    -- Identifiers, since some may be of the annotation's FASTA.
    proteins text[] NOT NULL,
    PRIMARY KEY (build_id, number)
);
CREATE INDEX ON loci (build_id, peptide);
CREATE INDEX ON loci (build_id, chrom, first_base);

-- From the first to the last coding base of a protein, in each gene that codes for it.
CREATE TABLE coding_spans (
    build_id bigint NOT NULL,
    protein integer NOT NULL,
    gene_id text NOT NULL,
    gene text NOT NULL,
    chrom text COLLATE "C" NOT NULL,
    first_base integer NOT NULL,
    last_base integer NOT NULL
);
CREATE INDEX ON coding_spans (build_id, protein);
CREATE INDEX ON coding_spans (build_id, chrom, first_base);

-- One for each run of features, aligned or not.
CREATE TABLE matched_runs (
    build_id bigint NOT NULL REFERENCES builds ON DELETE CASCADE,
    number integer NOT NULL,
    report jsonb NOT NULL,
    figures json NOT NULL,
    matches json NOT NULL,
    PRIMARY KEY (build_id, number)
);

-- The voxels and classes of the maps by one measure.
CREATE TABLE tissues (
    build_id bigint NOT NULL REFERENCES builds ON DELETE CASCADE,
    measure text NOT NULL,
    tissue jsonb NOT NULL,
    PRIMARY KEY (build_id, measure)
);

CREATE TABLE voxel_maps (
    build_id bigint NOT NULL REFERENCES builds ON DELETE CASCADE,
    measure text NOT NULL,
    number integer NOT NULL,
    protein text COLLATE "C" NOT NULL,
    accession text COLLATE "C" NOT NULL,
    map json NOT NULL,
    PRIMARY KEY (build_id, measure, number)
);
CREATE INDEX ON voxel_maps (build_id, accession);

CREATE TABLE comparisons (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    build_id bigint NOT NULL REFERENCES builds ON DELETE CASCADE,
    program_version text NOT NULL,
    summary jsonb NOT NULL,
    -- Not jsonb, which would write out a p-value of 1e-300 with all its zeros.
    document json NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON comparisons (build_id);

CREATE TABLE jobs (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    atlas_id bigint NOT NULL REFERENCES atlases ON DELETE CASCADE,
    author text NOT NULL,
    request jsonb NOT NULL,
    -- The folder that holds its files. Only a server that has it can run the job.
    spool text,
    state text NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    -- Only the worker of the latest attempt may write to the job.
    attempt integer NOT NULL DEFAULT 0,
    -- Renewed by its worker, and while it waits by the servers that have its files.
    lease_until timestamptz NOT NULL DEFAULT now(),
    cancel_requested boolean NOT NULL DEFAULT false,
    progress jsonb NOT NULL,
    files jsonb NOT NULL,
    build integer,
    comparison bigint,
    error text,
    created_at timestamptz NOT NULL DEFAULT now(),
    finished_at timestamptz
);
CREATE INDEX ON jobs (atlas_id, id);
CREATE INDEX ON jobs (id) WHERE state IN ('queued', 'running');

CREATE TABLE tokens (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL,
    hash text NOT NULL UNIQUE,
    role text NOT NULL CHECK (role IN ('read', 'write', 'administer')),
    -- Null for all.
    atlas_id bigint REFERENCES atlases ON DELETE CASCADE,
    created_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz,
    revoked_at timestamptz
);

-- It outlasts what it speaks of, and so has no foreign key.
CREATE TABLE audit_log (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at timestamptz NOT NULL DEFAULT clock_timestamp(),
    author text NOT NULL,
    atlas_id bigint,
    atlas text,
    action text NOT NULL,
    subject text NOT NULL
);

-- Triggers write the log, so that a change and its record are one transaction. The argument is the action.
CREATE OR REPLACE FUNCTION record_change() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    changed record;
    owner_id bigint;
    owner_name text;
    subject text;
BEGIN
    IF current_setting('pepatlas.restoring', true) = 'on' THEN
        RETURN NULL;
    END IF;
    IF TG_OP = 'DELETE' THEN changed := OLD; ELSE changed := NEW; END IF;
    CASE TG_TABLE_NAME
        WHEN 'atlases' THEN
            owner_id := changed.id; owner_name := changed.name; subject := changed.name;
        WHEN 'files' THEN
            owner_id := changed.atlas_id; subject := format('%s (file %s)', changed.name, changed.id);
        WHEN 'builds' THEN
            owner_id := changed.atlas_id; subject := format('build %s', changed.number);
        WHEN 'jobs' THEN
            owner_id := changed.atlas_id; subject := format('job %s', changed.id);
        WHEN 'tokens' THEN
            owner_id := changed.atlas_id; subject := format('%s (token %s, %s)', changed.name, changed.id, changed.role);
        WHEN 'comparisons' THEN
            SELECT atlas_id INTO owner_id FROM builds WHERE id = changed.build_id;
            -- It went with its build.
            IF NOT FOUND THEN RETURN NULL; END IF;
            subject := format('comparison %s', changed.id);
    END CASE;
    INSERT INTO audit_log (author, atlas_id, atlas, action, subject) VALUES (
        coalesce(nullif(current_setting('pepatlas.author', true), ''), format('%s (SQL)', session_user)),
        owner_id, coalesce(owner_name, (SELECT name FROM atlases WHERE id = owner_id)), TG_ARGV[0], subject
    );
    RETURN NULL;
END $$;

CREATE TRIGGER created AFTER INSERT ON atlases FOR EACH ROW EXECUTE FUNCTION record_change('created');
CREATE TRIGGER created_public AFTER INSERT ON atlases FOR EACH ROW WHEN (NEW.public) EXECUTE FUNCTION record_change('published');
CREATE TRIGGER published AFTER UPDATE ON atlases FOR EACH ROW WHEN (NEW.public > OLD.public)
    EXECUTE FUNCTION record_change('published');
CREATE TRIGGER unpublished AFTER UPDATE ON atlases FOR EACH ROW WHEN (NEW.public < OLD.public)
    EXECUTE FUNCTION record_change('unpublished');
CREATE TRIGGER described AFTER UPDATE ON atlases FOR EACH ROW WHEN (NEW.description <> OLD.description)
    EXECUTE FUNCTION record_change('described');
CREATE TRIGGER deleted AFTER DELETE ON atlases FOR EACH ROW EXECUTE FUNCTION record_change('deleted');
CREATE TRIGGER imported AFTER INSERT ON files FOR EACH ROW EXECUTE FUNCTION record_change('imported');
CREATE TRIGGER withdrew AFTER UPDATE ON files FOR EACH ROW WHEN (NEW.withdrawn > OLD.withdrawn)
    EXECUTE FUNCTION record_change('withdrew');
CREATE TRIGGER created AFTER INSERT ON builds FOR EACH ROW EXECUTE FUNCTION record_change('created');
CREATE TRIGGER deleted AFTER DELETE ON builds FOR EACH ROW EXECUTE FUNCTION record_change('deleted');
CREATE TRIGGER created AFTER INSERT ON comparisons FOR EACH ROW EXECUTE FUNCTION record_change('created');
CREATE TRIGGER deleted AFTER DELETE ON comparisons FOR EACH ROW EXECUTE FUNCTION record_change('deleted');
CREATE TRIGGER cancelled AFTER UPDATE ON jobs FOR EACH ROW WHEN (NEW.cancel_requested > OLD.cancel_requested)
    EXECUTE FUNCTION record_change('cancelled');
CREATE TRIGGER created AFTER INSERT ON tokens FOR EACH ROW EXECUTE FUNCTION record_change('created');
CREATE TRIGGER revoked AFTER UPDATE OF revoked_at ON tokens FOR EACH ROW EXECUTE FUNCTION record_change('revoked');

-- No query needs statistics of arrays or blocks of text, for which ANALYZE would count every element during a load.
DO $$
DECLARE
    target record;
BEGIN
    FOR target IN
        SELECT attrelid::regclass AS relation, attname FROM pg_attribute
        WHERE attnum > 0 AND (
            attrelid = ANY ('{psm_blocks, sequence_blocks, build_psms}'::regclass[]) AND attstorage = 'x'
            OR attrelid = ANY ('{term_members, transcripts, spectra, feature_runs, tags, peptides, proteins, protein_groups, loci}'::regclass[])
                AND attndims > 0
        )
    LOOP
        EXECUTE format('ALTER TABLE %s ALTER COLUMN %I SET STATISTICS 0', target.relation, target.attname);
    END LOOP;
END $$;

-- lz4 is several times faster than the default compression, but not every server has it.
DO $$
DECLARE
    target record;
BEGIN
    IF EXISTS (SELECT FROM pg_settings WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals)) THEN
        FOR target IN
            SELECT attrelid::regclass AS relation, attname FROM pg_attribute
            WHERE attrelid = ANY ('{psm_blocks, sequence_blocks, build_psms, peptides, proteins, feature_runs, matched_runs, spectra}'::regclass[])
                AND attnum > 0 AND attstorage = 'x'
        LOOP
            EXECUTE format('ALTER TABLE %s ALTER COLUMN %I SET COMPRESSION lz4', target.relation, target.attname);
        END LOOP;
    END IF;
END $$;

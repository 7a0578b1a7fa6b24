//! Settles which samples are compared and how, or explains why none can be.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::analysis::quant::design::{Design, Untestable};
use crate::formats::sheet::is_missing;
use crate::model::comparison::{ComparedSample, ComparisonParameters, Steps};
use crate::model::comparison_options::{
    BatchAdjustment, CompareOptions, CountingOptions, DEFAULT_MIN_COUNT, Method, Normalisation,
};
use crate::model::text::{counted, quoted, some_of};

#[derive(Debug, Clone, Default)]
pub struct Candidate {
    pub name: String,
    /// Empty without an atlas.
    pub experiment: String,
    /// By names in lower case. Several values mean that its runs disagree.
    pub attributes: BTreeMap<String, Vec<String>>,
    /// Whether it is several samples in one labelled run.
    pub is_labelled: bool,
    /// The attribute and values that were asked for. A condition may be called `null` or `-`.
    pub asked: (String, Vec<String>),
}

impl Candidate {
    pub fn values(&self, attribute: &str) -> Vec<&String> {
        let is_meant = |value: &&String| {
            !is_missing(value) || (!value.is_empty() && self.asked.0 == attribute && self.asked.1.contains(value))
        };
        self.attributes.get(attribute).into_iter().flatten().filter(is_meant).collect()
    }

    fn value(&self, attribute: &str) -> Result<Option<String>, Untestable> {
        match &self.values(attribute)[..] {
            _ if self.is_labelled => Err(Untestable(format!(
                "the samples {} share a labelled run, so they have no spectral counts of their own",
                self.name
            ))),
            several @ [_, _, ..] => Err(Untestable(format!(
                "the runs of {} disagree on its {attribute}: {}",
                quoted(&self.name),
                some_of(several)
            ))),
            one => Ok(one.first().map(|value| (*value).clone())),
        }
    }
}

pub struct Plan {
    pub parameters: ComparisonParameters,
    /// The places of `samples` among the candidates.
    pub chosen: Vec<usize>,
    /// Their spectra are not counted yet.
    pub samples: Vec<ComparedSample>,
    pub design: Design,
    pub warnings: Vec<String>,
}

pub fn check_counting(options: &CountingOptions) -> Result<(), Untestable> {
    match options.min_count {
        Some(count) if !(count >= 0.0 && count.is_finite()) => Err(Untestable("min-count must be zero or more".into())),
        _ => Ok(()),
    }
}

fn known_attribute(candidates: &[Candidate], name: &str) -> Result<String, Untestable> {
    let (wanted, known) = (
        name.trim().to_lowercase(),
        candidates.iter().flat_map(|sample| sample.attributes.keys()).sorted().dedup().collect_vec(),
    );
    let advice = if known.is_empty() {
        "a design sheet's further columns give them some".to_owned()
    } else {
        format!("they have {}", some_of(&known))
    };
    if known.contains(&&wanted) {
        Ok(wanted)
    } else {
        Err(Untestable(format!("the samples have no attribute {}; {advice}", quoted(name))))
    }
}

fn two_values(candidates: &[Candidate], attribute: &str, given: Option<&[String]>) -> Result<[String; 2], Untestable> {
    let known = candidates.iter().flat_map(|sample| sample.values(attribute)).cloned().sorted().dedup().collect_vec();
    let all = candidates.iter().flat_map(|sample| sample.attributes.get(attribute)).flatten();
    let marks =
        all.filter(|value| is_missing(value) && !value.is_empty()).map(|value| quoted(value)).unique().join(" and ");
    let marks = if marks.is_empty() {
        marks
    } else {
        format!(" ({marks} is read as missing, unless it is one of the values asked for)")
    };
    let listed = format!("{attribute} has {}: {}{marks}", counted(known.len(), "value"), some_of(&known));
    match given.unwrap_or(&known).iter().map(|value| value.trim().to_owned()).collect_array::<2>() {
        Some(values) if values[0] != values[1] => match values.iter().find(|value| !known.contains(value)) {
            Some(unknown) => Err(Untestable(format!("no sample has the {attribute} {}; {listed}", quoted(unknown)))),
            None => Ok(values),
        },
        Some([same, _]) => Err(Untestable(format!("{} cannot be compared with itself; {listed}", quoted(&same)))),
        None => Err(Untestable(format!("{listed}. A comparison needs two; name them as values, the reference first"))),
    }
}

fn steps(options: &CompareOptions, has_batches: bool) -> Result<Steps, Untestable> {
    let usual = Steps::usual(options.method.unwrap_or_default(), has_batches);
    let steps = Steps {
        normalisation: options.normalisation.unwrap_or(usual.normalisation),
        batch_adjustment: options.batch_adjustment.unwrap_or(usual.batch_adjustment),
        combat_ignores_condition: options.combat_ignores_condition,
        dispersion: options.dispersion,
        ..usual
    };
    let (has_combat, tests_counts) =
        (steps.batch_adjustment != BatchAdjustment::None, !matches!(steps.method, Method::Anova | Method::Sam));
    let problems = [
        (has_combat && !has_batches, "ComBat needs samples of two batches or more"),
        (steps.combat_ignores_condition && !has_combat, "combat-ignores-condition needs a batch adjustment"),
        (
            steps.normalisation == Normalisation::Nsaf && tests_counts,
            "NSAF values are no counts, so only anova and sam can test them",
        ),
        (
            steps.dispersion.is_some_and(|dispersion| !(1e-9..=100.0).contains(&dispersion)),
            "the dispersion must be between 1e-9 and 100",
        ),
        (
            steps.dispersion.is_some() && (!tests_counts || steps.method == Method::QuasiPoisson),
            "only the negative binomial methods have a dispersion",
        ),
    ];
    problems
        .into_iter()
        .find(|(applies, _)| *applies)
        .map_or(Ok(steps), |(_, problem)| Err(Untestable(problem.to_owned())))
}

/// The places of those that have one of the values.
fn chosen_samples(candidates: &[Candidate], attribute: &str, values: &[String; 2]) -> Result<Vec<usize>, Untestable> {
    let chosen = candidates
        .iter()
        .positions(|sample| sample.values(attribute).iter().any(|value| values.contains(value)))
        .collect_vec();
    let beside = |sample: &&Candidate| chosen.iter().any(|&at| candidates[at].experiment == sample.experiment);
    let unknown = candidates
        .iter()
        .filter(|sample| sample.values(attribute).is_empty())
        .filter(beside)
        .map(|sample| &sample.name)
        .collect_vec();
    if !unknown.is_empty() {
        return Err(Untestable(format!(
            "the design gives no {attribute} for {}. Add it, or give a sample that is to be left out another value",
            some_of(&unknown)
        )));
    }
    Ok(chosen)
}

pub fn plan(candidates: &[Candidate], options: &CompareOptions) -> Result<Plan, Untestable> {
    check_counting(&options.counting)?;
    let attribute = known_attribute(candidates, options.attribute.as_deref().unwrap_or("condition"))?;
    let asked: (_, Vec<_>) =
        (attribute.clone(), options.values.iter().flatten().map(|value| value.trim().to_owned()).collect());
    let candidates =
        &candidates.iter().map(|sample| Candidate { asked: asked.clone(), ..sample.clone() }).collect_vec();
    let values = two_values(candidates, &attribute, options.values.as_deref())?;
    let chosen = chosen_samples(candidates, &attribute, &values)?;
    let batch = match options.batch.as_deref() {
        Some(name) if name.eq_ignore_ascii_case("none") => None,
        Some(name) => Some(known_attribute(candidates, name)?),
        None => chosen
            .iter()
            .any(|&at| !candidates[at].values("batch").is_empty())
            .then(|| "batch".to_owned())
            .filter(|batch| *batch != attribute),
    };
    let sample = |candidate: &Candidate| {
        let value = |name: &String| {
            candidate
                .value(name)?
                .ok_or_else(|| Untestable(format!("the design gives no {name} for {}", quoted(&candidate.name))))
        };
        Ok(ComparedSample {
            name: candidate.name.clone(),
            condition: value(&attribute)?,
            batch: batch.as_ref().map(value).transpose()?,
            spectra: 0.0,
        })
    };
    let samples: Vec<ComparedSample> =
        chosen.iter().map(|&at| sample(&candidates[at])).collect::<Result<_, Untestable>>()?;
    let design = Design::new(&samples, &values)?;
    let steps = steps(options, design.batches().len() > 1)?;

    let counting = &options.counting;
    let parameters = ComparisonParameters {
        attribute,
        values,
        batch,
        steps,
        grouping: Some(counting.grouping.unwrap_or_default()),
        families: counting.families.clone(),
        split: Some(counting.split.unwrap_or_default()),
        two_peptides: counting.two_peptides,
        min_count: counting.min_count.unwrap_or(DEFAULT_MIN_COUNT),
    };
    let plan = Plan { parameters, chosen, samples, design, warnings: Vec::new() };
    Ok(Plan { warnings: warnings(&plan, candidates, options), ..plan })
}

fn warnings(plan: &Plan, candidates: &[Candidate], options: &CompareOptions) -> Vec<String> {
    let Plan { parameters: ComparisonParameters { attribute, values, batch, steps, .. }, chosen, design, .. } = plan;
    let has_combat = steps.batch_adjustment != BatchAdjustment::None;
    let experiments =
        |side: &Vec<usize>| side.iter().map(|&at| &candidates[chosen[at]].experiment).sorted().dedup().collect_vec();
    let [first, second] = design.conditions().each_ref().map(experiments);
    let is_alike = |value: &&String| {
        values.iter().any(|own| own != *value && own.eq_ignore_ascii_case(value) && !values.contains(value))
    };
    let warnings = [
        (
            matches!(steps.method, Method::Fei2011 | Method::Exact | Method::Glm),
            "This method gives all proteins one dispersion. On biological replicates it calls more proteins falsely than its q-values say; quasi-likelihood does not.",
        ),
        (
            has_combat && !steps.combat_ignores_condition,
            "ComBat keeps the condition's effect as it estimates it, which makes p-values too small.",
        ),
        (
            matches!(steps.method, Method::Fei2011 | Method::Exact) && !has_combat && design.batches().len() > 1,
            "The exact test ignores batches. Adjust for them, or use a method that takes them as a factor.",
        ),
        (
            design.is_unbalanced() && (has_combat || steps.method == Method::Sam),
            "The batches hold the conditions in unequal shares. ComBat and SAM then mistake batch effects for differences; quasi-likelihood does not.",
        ),
        (
            design.contrasts().len() < design.batches().len(),
            "Some batches hold one condition only. Their samples show how replicates vary, but not how the conditions differ.",
        ),
        (
            batch.is_none()
                && options.batch.is_none()
                && candidates
                    .iter()
                    .flat_map(|sample| sample.attributes.keys())
                    .any(|name| name.contains("batch") && name != "batch" && name != attribute),
            "No batch is allowed for, though an attribute has batch in its name. Name it as the batch if it is one.",
        ),
        (
            !first.iter().any(|experiment| second.contains(experiment)),
            "No experiment has both conditions, so whatever else differs between the experiments is part of the result.",
        ),
        (
            candidates.iter().flat_map(|sample| sample.values(attribute)).any(|value| is_alike(&value)),
            "Some samples were left out because their value differs from a chosen one in upper and lower case.",
        ),
    ];
    warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text.to_owned()).collect()
}

-- The descriptions of the catalog's views, which BI tools show and the SQL reference is made from.

COMMENT ON VIEW arealinterp.runs IS
'A row for each call that wrote a table.';
COMMENT ON COLUMN arealinterp.runs.run_id IS 'The run.';
COMMENT ON COLUMN arealinterp.runs.routine IS 'The routine that was called.';
COMMENT ON COLUMN arealinterp.runs.output IS
'The result table, under its present name if it still exists.';
COMMENT ON COLUMN arealinterp.runs.is_current IS
'Whether the table exists and holds the rows of this run.';
COMMENT ON COLUMN arealinterp.runs.source IS 'The source layer.';
COMMENT ON COLUMN arealinterp.runs.target IS 'The target layer.';
COMMENT ON COLUMN arealinterp.runs.method IS 'The name of the method.';
COMMENT ON COLUMN arealinterp.runs.settings IS 'The method, with all its settings.';
COMMENT ON COLUMN arealinterp.runs.options IS 'The other arguments of the call.';
COMMENT ON COLUMN arealinterp.runs.row_count IS 'The rows written.';
COMMENT ON COLUMN arealinterp.runs.converged IS 'False if a fit stopped before it converged.';
COMMENT ON COLUMN arealinterp.runs.author IS 'The role that made the run.';
COMMENT ON COLUMN arealinterp.runs.started_at IS 'When the run began.';
COMMENT ON COLUMN arealinterp.runs.finished_at IS 'When the result was written.';
COMMENT ON COLUMN arealinterp.runs.seconds IS 'How long that took.';
COMMENT ON COLUMN arealinterp.runs.version IS 'The version of the toolkit.';

COMMENT ON VIEW arealinterp.run_variables IS
'The mass balance of each variable that a run moved.';
COMMENT ON COLUMN arealinterp.run_variables.run_id IS 'The run.';
COMMENT ON COLUMN arealinterp.run_variables.position IS 'The place of the variable in the call.';
COMMENT ON COLUMN arealinterp.run_variables.variable IS 'The column.';
COMMENT ON COLUMN arealinterp.run_variables.kind IS
'extensive, intensive or categorical. Only an extensive variable has totals.';
COMMENT ON COLUMN arealinterp.run_variables.source_total IS 'The sum over the source zones.';
COMMENT ON COLUMN arealinterp.run_variables.allocated IS 'What went to target zones.';
COMMENT ON COLUMN arealinterp.run_variables.unallocated IS 'What no target covers.';

COMMENT ON VIEW arealinterp.run_groups IS
'The mass balance of each count in each group, for a run with by.';
COMMENT ON COLUMN arealinterp.run_groups.run_id IS 'The run.';
COMMENT ON COLUMN arealinterp.run_groups.position IS 'The order of the groups and their counts.';
COMMENT ON COLUMN arealinterp.run_groups.group_values IS 'The group, as in {"year": 2020}.';
COMMENT ON COLUMN arealinterp.run_groups.variable IS 'The column.';
COMMENT ON COLUMN arealinterp.run_groups.source_total IS 'The sum over the group''s zones.';
COMMENT ON COLUMN arealinterp.run_groups.allocated IS 'What went to target zones.';
COMMENT ON COLUMN arealinterp.run_groups.unallocated IS 'What no target covers.';

COMMENT ON VIEW arealinterp.run_notes IS
'Each repair, skip and fallback of a run.';
COMMENT ON COLUMN arealinterp.run_notes.run_id IS 'The run.';
COMMENT ON COLUMN arealinterp.run_notes.position IS 'The order in which the notes were made.';
COMMENT ON COLUMN arealinterp.run_notes.level IS
'notice, or warning if the result may not be what was meant.';
COMMENT ON COLUMN arealinterp.run_notes.code IS
'The kind of note, as a word that programs can test.';
COMMENT ON COLUMN arealinterp.run_notes.message IS 'The note in plain words.';
COMMENT ON COLUMN arealinterp.run_notes.count IS 'How many rows or classes it concerns.';
COMMENT ON COLUMN arealinterp.run_notes.sample_ids IS 'The first five of them.';

COMMENT ON VIEW arealinterp.run_classes IS
'The density of each class under a fit. For idm, this is Table 1 of Mennis & Hultgren (2006).';
COMMENT ON COLUMN arealinterp.run_classes.run_id IS 'The run.';
COMMENT ON COLUMN arealinterp.run_classes.variable IS 'The count that was fitted.';
COMMENT ON COLUMN arealinterp.run_classes.method IS 'The method, or the member of a blend.';
COMMENT ON COLUMN arealinterp.run_classes.region IS 'The region, if the method has regions.';
COMMENT ON COLUMN arealinterp.run_classes.class IS 'The class.';
COMMENT ON COLUMN arealinterp.run_classes.density IS
'The density or coefficient, per square km. For quantile_regression, the mean over the area of the class.';
COMMENT ON COLUMN arealinterp.run_classes.standard_error IS
'The standard error of a regression coefficient.';
COMMENT ON COLUMN arealinterp.run_classes.estimated_by IS
'For idm: preset, sample, pooled or refined. Otherwise the model.';
COMMENT ON COLUMN arealinterp.run_classes.sample_count IS
'The number of source zones sampled for the class in the region.';
COMMENT ON COLUMN arealinterp.run_classes.sample_mean IS 'The mean of their densities.';
COMMENT ON COLUMN arealinterp.run_classes.sample_sd IS 'The standard deviation of their densities.';
COMMENT ON COLUMN arealinterp.run_classes.target_mean IS
'The mean density that the class ends up with, over the source zones that hold it.';
COMMENT ON COLUMN arealinterp.run_classes.target_sd IS 'The standard deviation of those densities.';

COMMENT ON VIEW arealinterp.run_iterations IS
'The steps of an iterative fit, or points on the path of a quantile regression. A long fit keeps a sample of its steps.';
COMMENT ON COLUMN arealinterp.run_iterations.run_id IS 'The run.';
COMMENT ON COLUMN arealinterp.run_iterations.variable IS 'The count that was fitted.';
COMMENT ON COLUMN arealinterp.run_iterations.method IS 'The method, or the member of a blend.';
COMMENT ON COLUMN arealinterp.run_iterations.iteration IS 'The step.';
COMMENT ON COLUMN arealinterp.run_iterations.objective IS
'What the fit improves: a log-likelihood, an RMSE, a roughness or a loss.';
COMMENT ON COLUMN arealinterp.run_iterations.change IS 'What is compared with the tolerance.';
COMMENT ON COLUMN arealinterp.run_iterations.quantile IS 'The quantile, for quantile_regression.';
COMMENT ON COLUMN arealinterp.run_iterations.parameters IS
'The coefficients at this step, by name.';

COMMENT ON VIEW arealinterp.run_statistics IS
'Figures that describe a fit, such as r_squared, lambda or cell_size, and the interval_z of each count that has intervals.';
COMMENT ON COLUMN arealinterp.run_statistics.run_id IS 'The run.';
COMMENT ON COLUMN arealinterp.run_statistics.variable IS 'The count that was fitted.';
COMMENT ON COLUMN arealinterp.run_statistics.method IS 'The method, or the member of a blend.';
COMMENT ON COLUMN arealinterp.run_statistics.statistic IS 'The name of the figure.';
COMMENT ON COLUMN arealinterp.run_statistics.value IS 'The figure.';

COMMENT ON VIEW arealinterp.run_quantiles IS
'The quantile at which quantile_regression fits each source zone exactly.';
COMMENT ON COLUMN arealinterp.run_quantiles.run_id IS 'The run.';
COMMENT ON COLUMN arealinterp.run_quantiles.variable IS 'The count that was fitted.';
COMMENT ON COLUMN arealinterp.run_quantiles.method IS 'The method, or the member of a blend.';
COMMENT ON COLUMN arealinterp.run_quantiles.source_id IS 'The source zone.';
COMMENT ON COLUMN arealinterp.run_quantiles.quantile IS 'Its quantile, from 0 to 1.';

COMMENT ON VIEW arealinterp.run_candidates IS
'The members of a blend, or the models of auto.';
COMMENT ON COLUMN arealinterp.run_candidates.run_id IS 'The run.';
COMMENT ON COLUMN arealinterp.run_candidates.variable IS 'The count that was fitted.';
COMMENT ON COLUMN arealinterp.run_candidates.method IS 'blend or auto.';
COMMENT ON COLUMN arealinterp.run_candidates.candidate IS 'The member.';
COMMENT ON COLUMN arealinterp.run_candidates.score IS
'For auto in release 1.0.0, the percentage of people that it misplaced when merged source zones were split again. Otherwise NULL.';
COMMENT ON COLUMN arealinterp.run_candidates.share IS
'Its share of the blend. 0 if it was not used.';

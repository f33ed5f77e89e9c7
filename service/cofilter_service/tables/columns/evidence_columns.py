from cofilter_service.tables.columns.effect_column import EffectColumn as EffectColumn
